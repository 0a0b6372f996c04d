import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from hardware.ring_buffer import RingBuffer
from hardware.stream import Block, GapCause


@settings(max_examples=200)
@given(st.lists(st.tuples(st.sampled_from(["write", "skip", "read"]), st.integers(1, 25)), max_size=40))
def test_every_index_reaches_each_reader_once_as_its_sample_or_as_a_gap(steps):
    ring = RingBuffer(16, 1, "<i2")
    slow, quick = ring.add_reader(), ring.add_reader()
    seen, written = {slow: [], quick: []}, 0
    for action, count in steps:
        if action == "write":
            ring.write(np.arange(ring.index, ring.index + count)[:, None])
            written += count
        elif action == "skip":
            ring.skip(count, "lost")
        else:
            seen[slow].append(ring.read(slow, count, 0))
        while quick.index < ring.index:
            seen[quick].append(ring.read(quick, 99, 0))
    ring.close()
    for cursor, items in seen.items():
        items += iter(lambda cursor=cursor: ring.read(cursor, 7), None)
        assert [0, *(item.stop for item in items)] == [*(item.start for item in items), ring.index]
        blocks = [item for item in items if isinstance(item, Block)]
        assert all(block.samples[:, 0].tolist() == list(range(block.start, block.stop)) for block in blocks)
        assert cursor.missed == written - sum(len(block.samples) for block in blocks)
        assert cursor.missed == sum(i.stop - i.start for i in items if getattr(i, "reason", "") == GapCause.OVERRUN())
    assert quick.missed == sum(max(0, count - 16) for action, count in steps if action == "write")
