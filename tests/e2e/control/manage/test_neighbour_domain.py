"""`domain.neighbours`: a search among the routers that a routing daemon has found."""

import apps


def test_a_router_two_links_away_answers_with_no_list_of_peers(start_node, producer, connect):
    settings = {"domain": {"neighbours": True}, "search": {"time": "10s"},
                "policy": {"rate": 0.00001}, "upstream": producer.uri}
    line = [start_node(**settings) for _ in range(3)]
    connect(line[2]).fetch(["/a"])
    for here, there in [(0, 1), (1, 0), (1, 2), (2, 1)]:
        app = line[here].app()
        app.do("rib/register", name=f"/router/{there}", origin=128,
               face_id=app.create(line[there].address))
    for router, count in zip(line, (1, 2, 1)):
        router.wait_for(lambda stats: stats["search"]["neighbours"] == count)

    assert connect(line[0]).ask("/a").content == apps.content_of("/a")
    assert line[0].settled(1)["search_hits"] == 1 and producer.asked["/a"] == 1
    line[1].reload(domain={"neighbours": False})
    assert line[1].stats()["search"]["neighbours"] == 0
