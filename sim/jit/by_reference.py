"""A numba type that points to a namedtuple, which numba would otherwise copy field by field in each call."""

from typing import Any

from numba import types
from numba.core import cgutils
from numba.core.datamodel import models
from numba.core.imputils import impl_ret_borrowed
from numba.core.typing.templates import AttributeTemplate
from numba.extending import infer_getattr, lower_getattr_generic, register_model

from ohmnode.sim.jit.numba_types import CONSTANTS


class Reference(types.Type):  # type: ignore[misc]
    def __init__(self, target: Any) -> None:
        self.target = target
        self.kinds = dict(zip(target.fields, target.types, strict=True))
        # numba prints and hashes a type's name at every step, so it is kept short.
        super().__init__(f"{target.instance_class.__name__}{''.join(map(str, _constants(target)))}")

    def field(self, name: str) -> Any:
        """A field's type, or for one of CONSTANTS its value."""
        found = self.kinds.get(name)
        if found is not None and name in CONSTANTS:
            return bool(len(found))
        return Reference(found) if isinstance(found, types.BaseNamedTuple) else found


def _constants(target: Any) -> list[int]:
    found = []
    for name, kind in zip(target.fields, target.types, strict=True):
        if name in CONSTANTS:
            found.append(len(kind))
        elif isinstance(kind, types.BaseNamedTuple):
            found += _constants(kind)
    return found


@register_model(Reference)
class _Pointer(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: Reference) -> None:
        super().__init__(manager, kind, manager.lookup(kind.target).get_value_type().as_pointer())


@infer_getattr
class _Fields(AttributeTemplate):  # type: ignore[misc]
    key = Reference

    def generic_resolve(self, kind: Reference, name: str) -> Any:
        found = kind.field(name)
        return types.boolean if isinstance(found, bool) else found


def _load_field(context: Any, builder: Any, kind: Reference, pointer: Any, name: str) -> Any:
    if isinstance(found := kind.field(name), bool):
        return context.get_constant(types.boolean, found)
    place = cgutils.gep_inbounds(builder, pointer, 0, kind.target.fields.index(name))
    if isinstance(found, Reference):
        return place
    return impl_ret_borrowed(context, builder, found, builder.load(place))


lower_getattr_generic(Reference)(_load_field)
