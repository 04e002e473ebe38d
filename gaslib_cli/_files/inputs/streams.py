"""Forward-only byte streams that fail with the name of their file."""

from collections.abc import Callable, Iterator
from typing import IO, Any, cast

from ..._errors import GaslibError, no_room, reason
from ..reading.read_options import EXPANSION_FLOOR, EXPANSION_RATIO, MIB

_SKIP_BYTES = 1 << 20
_COPY_IN_MEMORY = 4 * MIB
_LARGEST_READ = 64 * MIB


class UnpackingLimit:
    """How much may be unpacked from one file, over all the layers in it."""

    def __init__(self, name: str, packed_bytes: Callable[[], int]) -> None:
        self._name = name
        self._packed_bytes = packed_bytes
        self._spent = 0

    def foresee(self, size: int) -> None:
        allowed = max(EXPANSION_FLOOR, EXPANSION_RATIO * self._packed_bytes())
        if self._spent + size > allowed:
            raise GaslibError(
                f"expands past the limit of {EXPANSION_RATIO} times its size; "
                "unpack it yourself if you trust it",
                self._name,
            )

    def spend(self, size: int) -> None:
        self.foresee(size)
        self._spent += size


class Stream:
    """Reads return what is there and do not wait for more, so that pipes keep flowing."""

    def __init__(
        self,
        raw: IO[bytes],
        name: str,
        *,
        is_packed: bool = False,
        expansion: UnpackingLimit | None = None,
    ) -> None:
        self._read: Callable[[int], bytes] = getattr(raw, "read1", raw.read)
        self._name = name
        self._is_packed = is_packed
        self._expansion = expansion
        self._ahead = b""
        self.position = 0
        self.has_failed = False

    def _fetch(self, size: int) -> bytes:
        try:
            chunk = self._read(size)
            if self._expansion:
                self._expansion.spend(len(chunk))
        except (GaslibError, MemoryError):
            self.has_failed = True
            raise
        except Exception as error:  # each decompressor has its own types
            self.has_failed = True
            if self._is_packed:
                raise damaged(self._name, error) from None
            raise GaslibError(f"cannot read: {reason(error)}", self._name) from None
        return chunk

    def peek(self, size: int = 0) -> bytes:
        """All that has been read ahead: at least `size` bytes, unless the stream ends first."""
        pieces = [self._ahead]
        have = len(self._ahead)
        while have < max(size, 1) and (chunk := self._fetch(max(size - have, 4096))):
            pieces.append(chunk)
            have += len(chunk)
        self._ahead = b"".join(pieces)
        return self._ahead

    def read(self, size: int, /) -> bytes:
        if self._ahead:
            chunk = self._ahead[:size]
            self._ahead = self._ahead[size:]
        else:
            chunk = self._fetch(size)
        self.position += len(chunk)
        return chunk

    def chunks(self) -> Iterator[bytes]:
        return iter(lambda: self.read(_SKIP_BYTES), b"")

    def copy(self) -> IO[bytes]:
        """The rest as a temporary file, which stays in memory while it is small."""
        from tempfile import SpooledTemporaryFile

        file: Any = SpooledTemporaryFile(_COPY_IN_MEMORY)  # noqa: SIM115 (the caller closes it)
        file.seekable = lambda: True  # Python 3.10 lacks the method, and zipfile asks
        try:
            for chunk in self.chunks():
                file.write(chunk)
        except OSError as error:
            raise no_room(error) from None
        return cast(IO[bytes], file)


class Blocks:
    """A stream as the standard library's unpackers want it: full reads and forward seeks."""

    def __init__(self, stream: Stream, name: str) -> None:
        self._stream = stream
        self._name = name
        self.last_read = b""

    def read(self, size: int = -1) -> bytes:
        if not 0 <= size <= _LARGEST_READ:
            raise GaslibError("damaged archive: a header is impossibly large", self._name)
        pieces = []
        while size and (chunk := self._stream.read(size)):
            pieces.append(chunk)
            size -= len(chunk)
        self.last_read = b"".join(pieces)
        return self.last_read

    def tell(self) -> int:
        return self._stream.position

    def seekable(self) -> bool:
        return False

    def seek(self, position: int, _whence: int = 0) -> int:
        if position < self.tell():
            raise GaslibError("damaged archive: its members overlap", self._name)
        while position > self.tell() and self._stream.read(
            min(position - self.tell(), _SKIP_BYTES)
        ):
            pass
        return self.tell()

    def drain(self) -> None:
        """Reads to the end, where a compressed stream has its checksum."""
        for _ in self._stream.chunks():
            pass


def damaged(name: str, error: BaseException | str) -> GaslibError:
    cause = error if isinstance(error, str) else reason(error)
    return GaslibError(f"damaged or truncated archive: {cause}", name)
