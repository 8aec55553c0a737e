"""One router process between a consumer and a producer."""

import random

import pytest

import ndn
from apps import content_of
from harness import OUTCOMES

KEEP = {"upper": 1, "lower": 0, "rate": 0.00001}


@pytest.mark.parametrize("workers", [1, 3])
def test_each_request_has_exactly_one_outcome(start_router, start_producer, connect, workers):
    prompt, silent = start_producer(), start_producer(lambda interest: None)
    router = start_router(workers=workers, policy=KEEP, routes=[
        {"prefix": "/prompt", "via": [prompt.uri]}, {"prefix": "/silent", "via": [silent.uri]}])
    consumer = connect(router)
    for _ in range(5):
        assert consumer.ask("/prompt/a").content == content_of("/prompt/a")
    assert consumer.ask("/nowhere").nack_reason == ndn.NO_ROUTE
    consumer.send(ndn.interest("/prompt/b", hop_limit=0))
    for _ in range(4):
        connect(router).send(ndn.interest("/silent/a", lifetime_ms=60000))

    stats = router.settled(11)
    assert {key: stats[key] for key in OUTCOMES} == {
        "hits": 4, "search_hits": 0, "aggregated": 3, "forwarded": 2, "refused": 2}
    assert prompt.asked == {"/prompt/a": 1}
    assert stats["store"]["objects"] == stats["breadcrumbs"] == 1


def test_malformed_packets_are_counted_and_the_router_carries_on(start_router, producer, connect):
    router = start_router(upstream=producer.uri)
    consumer = connect(router)
    chance = random.Random(1)
    whole = ndn.lp(ndn.data("/a", b"content"), token=b"123456")
    frames = [whole[:size] for size in range(1, len(whole))]
    frames += [b"\x09" + chance.randbytes(chance.randrange(2000)) for _ in range(50)]
    for number, frame in enumerate(frames):
        consumer.send(frame)
        assert consumer.ask(f"/{number}").content == content_of(f"/{number}")
    consumer.send(ndn.interest("/"))
    consumer.send(ndn.data("/a", bytes(8800)))
    consumer.send(ndn.data("/a"))
    assert consumer.ask("/last").kind == "data"

    drops = router.settled(len(frames) + 1)["drops"]
    assert {reason: count for reason, count in drops.items() if count} == {
        "malformed": len(frames), "empty_name": 1, "oversized": 1, "unsolicited_data": 1}


def test_the_largest_packet_crosses_whole_and_is_served_again_with_a_token(
        start_router, start_producer, connect):
    largest = ndn.data("/a", random.Random(1).randbytes(8748))
    assert len(largest) == 8800
    producer = start_producer(lambda interest: largest)
    consumer = connect(start_router(upstream=producer.uri, policy=KEEP))
    assert consumer.ask("/a").wire == largest
    for frame in ndn.fragments(ndn.interest("/a"), 5):
        consumer.send(frame)
    assert consumer.receive().wire == largest
    consumer.send(ndn.lp(ndn.interest("/a"), token=b"123456"))
    reply = consumer.receive()
    assert (reply.wire, reply.token, producer.total) == (largest, b"123456", 1)
