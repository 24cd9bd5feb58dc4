"""Two ways for all ranks to write their rows into one HDF5 file. Both give the same layout."""

import errno
import math
import os
import shutil
import tempfile
import zlib
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import NamedTuple, Protocol, TypeVar

import h5py
import numpy as np

from parsph.core.errors import ParsphError
from parsph.io.conduit import HDF5_ERRORS, hdf5_file
from parsph.io.disk import cannot_write
from parsph.parallel import World

T = TypeVar("T")

# HDF5 1.8's structures carry checksums, and every ParaView reads them.
LIBRARY_VERSIONS = ("v108", "v108")
_BYTES_AT_ONCE = 1 << 28  # MPI-IO counts bytes in 32 bits
_PARTS, _FEWEST_ROWS = 8, 1 << 14  # a field is asked for in parts, so that it takes little memory
_METADATA_BYTES = 1 << 17
_DISK_ERRORS = HDF5_ERRORS  # mpi4py's are among them
_LONGEST_MPI_NAME = 200  # bytes: Open MPI builds other names from it, in buffers of 256


class Rows(Protocol):
    """An array, or what makes its rows when they are asked for."""

    def __len__(self) -> int: ...

    def __getitem__(self, rows: slice, /) -> np.ndarray: ...


class Share(NamedTuple):
    """A rank's place among the rows of a dataset."""

    first: int
    total: int
    longest: int  # no rank has more rows


class Writer(ABC):
    """Makes `partial`, and names `path` in messages. Every method is collective."""

    name: str

    def __init__(self, world: World, partial: Path, path: Path) -> None:
        self.world, self.partial, self.path = world, partial, path
        self.file: h5py.File | None = None
        self._closing = ExitStack()

    def write(self, name: str, rows: Rows, share: Share) -> int:
        """A new dataset, made of all ranks' rows. Returns the checksum of this rank's."""
        sample, checksum = rows[0:0], 0
        shape = (share.total, *sample.shape[1:])
        row_bytes = sample.dtype.itemsize * math.prod(shape[1:])
        self._create(name, shape, sample.dtype)
        at_once = min(max(-(-share.longest // _PARTS), _FEWEST_ROWS), max(_BYTES_AT_ONCE // row_bytes, 1))
        with self.checked():
            failure = None
            for first in range(0, share.longest, at_once):
                part = np.ascontiguousarray(rows[first : first + at_once])
                checksum = zlib.crc32(part.data, checksum)
                try:
                    self._write(share.first + first, row_bytes, part)
                except _DISK_ERRORS as error:
                    failure = failure or error  # the other ranks still expect this one at the next write
            if failure:
                raise failure
        return checksum

    @contextmanager
    def checked(self) -> Iterator[None]:
        """A failure of the disk on any rank becomes the same `RunError` on all."""
        with self.world.together(), self._explained():
            yield

    def on_first(self, task: Callable[[], T]) -> T:
        """Like `checked`, for what rank 0 does alone."""
        return self.world.on_first(self._explained()(task))

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except ParsphError:
            raise
        except _DISK_ERRORS as error:
            raise cannot_write(self.path, self._reason(error)) from error

    def discard(self) -> None:
        # Emptying the file first gives HDF5 the room that it needs to close cleanly.
        if self.world.rank == 0:
            with suppress(OSError):
                os.truncate(self.partial, 0)
        with suppress(*_DISK_ERRORS):
            self._abandon()
        if self.world.rank == 0:
            with suppress(OSError):
                self.partial.unlink()

    def _require_room(self, shape: tuple[int, ...] = (0,), itemsize: int = 1) -> None:
        # Libraries cope badly with a write that fails on some ranks only, so foresee what can be foreseen.
        disk = shutil.disk_usage(self.partial.parent)
        if disk.total and disk.free < math.prod(shape) * itemsize + _METADATA_BYTES:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    def _reason(self, error: Exception) -> Exception:
        """MPI-IO hides the system's reason, so find it by trying a plain write at the end of the file."""
        if not getattr(error, "errno", None) and os.path.exists(self.partial):
            try:
                with self.partial.open("ab") as file:
                    file.write(bytes(_METADATA_BYTES))
                    file.flush()
                    os.fsync(file.fileno())
            except OSError as reason:
                return reason
        return error

    def _new_dataset(self, name: str, shape: tuple[int, ...], dtype: np.dtype) -> h5py.Dataset:
        assert self.file is not None
        contiguous = h5py.h5p.create(h5py.h5p.DATASET_CREATE)
        contiguous.set_alloc_time(h5py.h5d.ALLOC_TIME_EARLY)
        return self.file.create_dataset(name, shape, dtype, dcpl=contiguous, fill_time="never")

    @contextmanager
    def _name_for_mpi(self) -> Iterator[str]:
        """MPI-IO takes what precedes a colon for a type of file system, and cannot cope with a long name.

        Such a folder is reached through a link, since changing into it would move all threads.
        """
        with ExitStack() as stack:
            with self.checked():
                name = str(self.partial)
                if ":" in name or len(os.fsencode(name)) > _LONGEST_MPI_NAME:
                    link = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="parsph-")), "folder")
                    link.symlink_to(self.partial.parent.absolute())
                    name = str(link / self.partial.name)
            yield name

    def open(self) -> None:
        self.on_first(self._require_room)
        self._open()

    @abstractmethod
    def _open(self) -> None: ...

    @abstractmethod
    def _create(self, name: str, shape: tuple[int, ...], dtype: np.dtype) -> None: ...

    @abstractmethod
    def _write(self, first_row: int, row_bytes: int, rows: np.ndarray) -> None: ...

    @abstractmethod
    def close(self) -> None:
        """Return once every rank's rows are on disk."""

    @abstractmethod
    def _abandon(self) -> None: ...


class MpiIoWriter(Writer):
    """For a serial h5py: rank 0 lays out contiguous datasets, and all ranks fill them through MPI-IO."""

    name = "MPI-IO"
    _handle = None

    def _open(self) -> None:
        world = self.world
        with self.checked():
            if world.rank == 0:
                self.file = self._closing.enter_context(hdf5_file(self.partial, "w", libver=LIBRARY_VERSIONS))
        with self._name_for_mpi() as name, self.checked():
            self._handle = world.mpi.File.Open(world.comm, name, world.mpi.MODE_WRONLY)

    def _create(self, name: str, shape: tuple[int, ...], dtype: np.dtype) -> None:
        def lay_out() -> int:
            self._require_room(shape, dtype.itemsize)
            return self._new_dataset(name, shape, dtype).id.get_offset()

        self._offset = self.on_first(lay_out)

    def _write(self, first_row: int, row_bytes: int, rows: np.ndarray) -> None:
        assert self._handle is not None
        status = self.world.mpi.Status()
        self._handle.Write_at_all(self._offset + first_row * row_bytes, [rows, self.world.mpi.BYTE], status)
        if rows.nbytes and status.Get_count() != rows.nbytes:
            raise OSError("only part of the data was written")

    def close(self) -> None:
        assert self._handle is not None
        with self.checked():
            self._handle.Sync()
        with self.checked():
            self._handle.Close()
        with self.checked():
            self._closing.close()

    def _abandon(self) -> None:
        with self._closing:
            if self._handle:
                self._handle.Close()


class ParallelHdf5Writer(Writer):
    """Through the `mpio` driver of an h5py that was built against parallel HDF5."""

    name = "parallel HDF5"

    def _open(self) -> None:
        with self._name_for_mpi() as name, self.checked():
            self.file = h5py.File(name, "w", driver="mpio", comm=self.world.comm, libver=LIBRARY_VERSIONS)
        self._collective = h5py.h5p.create(h5py.h5p.DATASET_XFER)
        self._collective.set_dxpl_mpio(h5py.h5fd.MPIO_COLLECTIVE)

    def _create(self, name: str, shape: tuple[int, ...], dtype: np.dtype) -> None:
        self.on_first(lambda: self._require_room(shape, dtype.itemsize))
        with self.checked():
            self._dataset = self._new_dataset(name, shape, dtype)

    def _write(self, first_row: int, row_bytes: int, rows: np.ndarray) -> None:
        # h5py's own slicing skips the call on a rank with no rows, and the others then wait for ever.
        in_file, in_memory = self._dataset.id.get_space(), h5py.h5s.create_simple(rows.shape)
        if len(rows):
            in_file.select_hyperslab((first_row,) + (0,) * (rows.ndim - 1), rows.shape)
        else:
            in_file.select_none()
            in_memory.select_none()
        self._dataset.id.write(in_memory, in_file, rows, dxpl=self._collective)

    def close(self) -> None:
        assert self.file is not None
        with self.checked():
            self.file.flush()
        with self.checked():
            self.file.close()

    def _abandon(self) -> None:
        if self.file is not None:
            self.file.close()


def best_writer() -> type[Writer]:
    return ParallelHdf5Writer if h5py.get_config().mpi else MpiIoWriter


def describe_writer() -> str:
    return f"{best_writer().name} (h5py {h5py.__version__}, HDF5 {h5py.version.hdf5_version})"
