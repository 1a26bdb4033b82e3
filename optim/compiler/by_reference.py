"""Named tuples passed by reference between compiled functions.

numba passes a tuple as all the words of all its arrays. For the beamformer's state that is some 400
words a call, and copying them would take a quarter of its time.
"""

from typing import Any

from numba import types
from numba.core import cgutils
from numba.core.imputils import impl_ret_borrowed, lower_cast, lower_getattr_generic
from numba.core.typeconv import Conversion
from numba.core.typing.templates import AttributeTemplate, infer_getattr
from numba.extending import NativeValue, models, register_model, unbox


class Reference(types.Type):
    """The address of a named tuple on some caller's stack. It must not be returned or stored."""

    def __init__(self, target: Any) -> None:
        self.target = target
        super().__init__(f"Reference({target})")

    def can_convert_from(self, context: Any, other: Any) -> Any:
        return Conversion.safe if other == self.target else None


def by_reference(kind: Any) -> Any:
    """A reference in place of a named tuple's type; any other type as it is."""
    return Reference(kind) if isinstance(kind, types.BaseNamedTuple) else kind


@register_model(Reference)
class _Pointer(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Reference) -> None:
        super().__init__(manager, kind, manager.lookup(kind.target).get_value_type().as_pointer())


@infer_getattr
class _Fields(AttributeTemplate):
    key = Reference

    def generic_resolve(self, kind: Reference, name: str) -> Any:  # type: ignore[override]
        fields = kind.target.fields
        return by_reference(kind.target[fields.index(name)]) if name in fields else None


@lower_getattr_generic(Reference)
def _read_field(context: Any, builder: Any, kind: Reference, pointer: Any, name: str) -> Any:
    index = kind.target.fields.index(name)
    field = cgutils.gep_inbounds(builder, pointer, 0, index)
    if isinstance(kind.target[index], types.BaseNamedTuple):
        return field
    return impl_ret_borrowed(context, builder, kind.target[index], builder.load(field))


@lower_cast(types.BaseNamedTuple, Reference)
def _store(context: Any, builder: Any, source: Any, kind: Reference, value: Any) -> Any:
    return cgutils.alloca_once_value(builder, value)


@unbox(Reference)
def _from_python(kind: Reference, packed: Any, converter: Any) -> Any:
    """Python passes the bytes that ``calls.Direct`` has packed."""
    address, pointer = (
        converter.pyapi.bytes_as_string(packed),
        converter.context.get_value_type(kind),
    )
    return NativeValue(converter.builder.bitcast(address, pointer))
