"""Writing, verifying and reading a snapshot on all ranks at once. No rank handles more than its share."""

import zlib
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from parsph.core.errors import ParsphError
from parsph.io import snapshot_format as layout
from parsph.io.conduit import hdf5_file
from parsph.io.disk import partial_path, publish
from parsph.io.reading import DamagedSnapshot, opened
from parsph.io.writers import LIBRARY_VERSIONS, Rows, Share, Writer, best_writer
from parsph.parallel import World
from parsph.parallel.library import one_thread_at_a_time

Field = Callable[[str], np.ndarray]

_VTK_VERTEX = 1
_ROWS_AT_ONCE = 1 << 16


@one_thread_at_a_time()
def write_snapshot(
    world: World,
    path: Path,
    attributes: Mapping[str, Any],
    field: Callable[[str], Rows],
    point_fields: Iterable[str],
    restart_fields: Iterable[str] = (),
    writer_type: type[Writer] | None = None,
) -> None:
    """Write `field("position")` and the other fields. The file gets its name once it is whole and synced."""
    writer = (writer_type or best_writer())(world, partial_path(path), path)
    count = len(field("position"))
    share = Share(int(world.sum_before(count)), int(world.sum(count)), int(world.max(count)))
    blocks: dict[str, tuple[int, int, int]] = {}

    def write(name: str, rows: Rows, share: Share = share) -> None:
        blocks[name] = share.first, share.first + len(rows), writer.write(name, rows, share)

    try:
        writer.open()
        write(layout.POINTS, field("position"))
        for name in point_fields:
            write(f"{layout.POINT_DATA}/{name}", field(name))
        for name in restart_fields:
            write(f"{layout.RESTART}/{name}", field(name))
        # Each particle is a cell of one vertex. There is one more offset than cells: the last rank has it.
        write("VTKHDF/Connectivity", share.first + np.arange(count))
        write("VTKHDF/Types", np.full(count, _VTK_VERTEX, dtype=np.uint8))
        offsets = share.first + np.arange(count + (world.rank == world.size - 1))
        write("VTKHDF/Offsets", offsets, Share(share.first, share.total + 1, share.longest + 1))
        writer.close()

        by_rank = world.gather(np.array(list(blocks.values()), dtype=np.int64))
        writer.on_first(lambda: _complete(writer.partial, attributes, list(blocks), by_rank))
        _read_back(writer)
        writer.on_first(lambda: publish(writer.partial, path))
    except ParsphError:
        writer.discard()
        raise


def _complete(
    partial: Path, attributes: Mapping[str, Any], names: list[str], by_rank: list[np.ndarray]
) -> None:
    blocks = dict(zip(names, np.stack(by_rank, axis=1), strict=True))
    with hdf5_file(partial, "r+", libver=LIBRARY_VERSIONS) as file:
        layout.write_attributes(file, attributes)
        file["VTKHDF"].attrs.update(Version=np.array([1, 0]), Type=np.bytes_("UnstructuredGrid"))
        count = blocks[layout.POINTS][-1:, 1].copy()
        for name in ("VTKHDF/NumberOfPoints", "VTKHDF/NumberOfCells", "VTKHDF/NumberOfConnectivityIds"):
            file[name] = count
            blocks[name] = np.zeros_like(blocks[layout.POINTS])
            blocks[name][0] = 0, 1, zlib.crc32(count.data)
        group = file.create_group(layout.CHECKSUMS)
        group.attrs["datasets"] = np.array(list(blocks), dtype="S")
        group["blocks"] = table = np.stack(list(blocks.values()))
        group.attrs["checksum"] = np.uint32(zlib.crc32(table.data))


def _read_back(writer: Writer) -> None:
    # Some MPI libraries lose a failed write without a word.
    try:
        verify_snapshot(writer.world, writer.partial)
    except ParsphError as error:
        cause = error.cause if isinstance(error, DamagedSnapshot) else str(error).split(". ")[0]
        with writer.checked():
            raise OSError(f"what was written does not read back ({cause})") from error


def verify_snapshot(world: World, path: Path) -> dict[str, Any]:
    """The snapshot's attributes, if all its data is as written. Any error is raised on all ranks."""
    attributes = world.on_first(lambda: layout.read_attributes(path))
    with world.together():
        blocks = world.scatter(_blocks_by_rank(path, world.size) if world.rank == 0 else [])
        with opened(path) as file:
            for name, first, end, expected in blocks:
                dataset, checksum = file[name], 0
                for start in range(first, end, _ROWS_AT_ONCE):
                    checksum = zlib.crc32(dataset[start : min(start + _ROWS_AT_ONCE, end)].data, checksum)
                if checksum != expected:
                    raise DamagedSnapshot(path, f"{name} does not match its checksum")
    return attributes


def _blocks_by_rank(path: Path, ranks: int) -> list[list[tuple[str, int, int, int]]]:
    """The table of checksums, dealt round like cards."""
    with opened(path) as file:
        group = file[layout.CHECKSUMS]
        table = group["blocks"][...]
        if zlib.crc32(table.data) != group.attrs["checksum"]:
            raise DamagedSnapshot(path, "its table of checksums does not match its own checksum")
        names = [name.decode() for name in group.attrs["datasets"]]
        blocks = [(name, *row) for name, rows in zip(names, table.tolist(), strict=True) for row in rows]
    return [blocks[rank::ranks] for rank in range(ranks)]


@contextmanager
def share_of_snapshot(world: World, path: Path) -> Iterator[tuple[int, Field]]:
    """How many rows this rank takes, and a collective function that reads those rows of a field."""

    def contents() -> tuple[dict[str, str], int]:
        with opened(path) as file:
            return layout.dataset_paths(file, restart=True), len(file[layout.POINTS])

    paths, count = world.on_first(contents)
    rows = slice(count * world.rank // world.size, count * (world.rank + 1) // world.size)

    def read(name: str) -> np.ndarray:
        with world.together(), opened(path) as file:
            if name not in paths:
                raise DamagedSnapshot(path, f"it has no field {name!r}")
            return file[paths[name]][rows]

    yield rows.stop - rows.start, read
