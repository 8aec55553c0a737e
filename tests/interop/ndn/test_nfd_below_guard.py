"""An NFD as the child of a router whose guard limits it."""

from content import noise
from namespaces import ip


def test_nfd_answers_the_challenge_and_is_not_held_to_the_rate(
        start_nfd, new_namespace, start_router, start_publisher, get, folder):
    """At one packet a second this would take over an hour."""
    above = new_namespace()
    ip(f"link add name south type veth peer name north netns {above.path}", "link set dev south up",
       "address add 10.0.0.2/24 dev south")
    body = noise(5_000_000)
    (folder / "f").write_bytes(body)
    via = "udp://10.0.0.1:6363"
    with above.entered():
        ip("link set dev north up", "address add 10.0.0.1/24 dev north")
        router = start_router(listen=[via], guard={"rate": 1},
                              upstream=start_publisher(folder, "--segment", "1200").uri)
    nfd = start_nfd(0)
    nfd.run("nfdc", "face", "create", via)
    nfd.run("nfdc", "route", "add", "/", via)
    assert get("/files/f", f"unix://{nfd.path}")[0] == body
    with above.entered():
        assert router.stats()["guard"]["proofs"] > 0
