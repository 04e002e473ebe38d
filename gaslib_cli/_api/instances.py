"""Loading an instance."""

import os
import weakref
from collections.abc import Iterable, Mapping

from .._data.instance.instance import Instance
from .._data.records import Record
from .._errors import GaslibError, listed
from .loading.library import Library
from .work import add_records, inputs_of


def load(
    *sources: str | os.PathLike[str] | Iterable[Record],
    default_units: Mapping[str, str] | None = None,
    exclude: Iterable[str] = (),
) -> Instance:
    """The one net in these files, directories, archives or records, with all that belongs to it.

    Raises GaslibError for what cannot be read, and for an arc that ends at no node.
    """
    paths = [source for source in sources if isinstance(source, str | os.PathLike)]
    inputs = inputs_of(paths, default_units, exclude)
    try:
        batch = inputs.batch()
        for records in (source for source in sources if not isinstance(source, str | os.PathLike)):
            add_records(batch, records)
        library = Library(inputs, batch)
        for source in library.sources:
            if source.error or source.doc is None:
                list(inputs.records(source))  # says what is wrong with it
        if len(library.nets) != 1:
            found = f"there are {listed(library.nets)}" if library.nets else "there is none"
            raise GaslibError(f"an instance has one net, but {found}")
        for source in library.sources:  # they are read later, perhaps from another directory
            source.path = source.path and os.path.abspath(source.path)
        instance = library.instance(next(iter(library.nets)))
    except BaseException:
        inputs.close()
        raise
    weakref.finalize(library, inputs.close)  # its scenarios may wait in a temporary file
    return instance
