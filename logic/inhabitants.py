"""From a type to its values: an unknown that stands for any of them, and that takes a shape only when it must."""

from __future__ import annotations

from kanren import eq

from loosely.logic.calls import clauseo
from loosely.logic.clauses import Env
from loosely.logic.conjunction import DEEPER, FAIL, STATE, Primitive, Relation, once, satisfy
from loosely.logic.constraints import formulas
from loosely.logic.constraints.conditions import assumeo, variableo
from loosely.logic.constraints.equality import elemento, equalo, identicalo, precedeso, sizeo
from loosely.logic.constraints.formulas import Quantity
from loosely.logic.constraints.shapes import memberso, openo, settleo, shapeo
from loosely.logic.constraints.unknowns import CHARACTERS, Coded, Codes, Unknown, is_ground
from loosely.logic.constraints.views import Span
from loosely.logic.terms import Ground, LogicVar
from loosely.logic.types import belongso, brands
from loosely.vdm import values
from loosely.vdm.source import SpecError
from loosely.vdm.values import Branded, Fault, Map, Value, order, types
from loosely.vdm.values.types import Type, TypeDefinition

LEAST = {"nat1": 1, "nat": 0}


async def fresho(type_: Type, env: Env, declared: Type | None = None) -> Value:
    """Any value of the type, invariants included. It is `declared` as that type, or as a name for it."""
    kind, definition, declared = type_.kind, type_.definition, declared or type_
    if types.family(type_) in ("number", "bool"):
        sort = "bool" if kind == "bool" else "real" if kind in ("rat", "real") else "int"
        return await variableo(sort, LEAST.get(kind), None, declared)
    if kind in ("char", "token"):
        codes: Codes = CHARACTERS if kind == "char" else env.run.tokens
        return Coded(await variableo("int", 0, CHARACTERS.count - 1 if kind == "char" else None), codes, declared)
    if atoms := atoms_of(type_):
        return Coded(await variableo("int", 0, len(atoms) - 1), atoms, declared) if atoms[1:] else atoms[0]
    if types.family(type_) in ("set", "seq", "map"):
        size = await variableo("int", int(kind.endswith("1")))
        return await once(lambda: _Collection(type_, env, size, declared))
    if kind == "product":
        return values.product(*[await fresho(part, env) for part in type_.parts])
    if definition and env.run.remembered(("at once", definition), lambda: _is_made_at_once(definition, env)):
        return await _definedo(definition, env, declared)
    return await once(lambda: _Unshaped(type_, env, declared))


def atoms_of(type_: Type) -> tuple[Value, ...]:
    """The values of a type that has only quotes and `nil`; else none."""
    if type_.kind in ("quote", "nil"):
        return (values.quote(type_.name) if type_.name else None,)
    definition = type_.definition
    if type_.kind == "named" and definition and not (definition.has_invariant or definition.brands):
        return atoms_of(definition.base)
    parts = [atoms_of(part) for part in type_.parts if type_.kind == "union"]
    return tuple(order.by_structure({one for part in parts for one in part})) if all(parts) else ()


def parts_of(definition: TypeDefinition) -> list[Type]:
    """The types of what a defined type's value is made from: a record's fields, or else its base."""
    return [definition.base] if definition.type.kind == "named" else [field.type for field in definition.fields]


def _is_made_at_once(definition: TypeDefinition, env: Env) -> bool:
    """Not if it holds itself, nor if its invariant could open a part whose size or kind a predicate may yet fix."""
    parts = parts_of(definition)
    if any(definition in types.definitions_in(part) for part in parts):
        return False
    return definition not in env.run.spec.invariants or all(map(_is_flat, parts))


def _is_flat(type_: Type) -> bool:
    if definition := type_.definition:
        is_recursive = definition in types.definitions_in(
            Type("product", (definition.base, *(f.type for f in definition.fields)))
        )
        return not is_recursive and all(map(_is_flat, parts_of(definition)))
    return bool(atoms_of(type_)) or not type_.parts or (type_.kind == "product" and all(map(_is_flat, type_.parts)))


async def _definedo(definition: TypeDefinition, env: Env, declared: Type) -> Value:
    await _meetso(definition, value := await _partso(definition, env, declared), env)
    return Branded((definition, value)) if definition.brands else value


async def _partso(definition: TypeDefinition, env: Env, declared: Type) -> Value:
    """Any value of the definition's shape."""
    if definition.type.kind == "record":
        return definition.record_class((definition, *[await fresho(field.type, env) for field in definition.fields]))
    return await fresho(definition.base, env, None if definition.brands else declared)


async def _meetso(definition: TypeDefinition, value: Value, env: Env) -> None:
    """The value meets the definition's invariant."""
    if invariant := env.run.spec.invariants.get(definition):
        try:
            await assumeo(await clauseo(invariant, [value], env, True))
        except Fault:  # a value on which the invariant fails is not of the type
            await FAIL


async def uncheckedo(value: Value) -> tuple[Value, list[Relation[None]]]:
    """An unknown of a defined type as its parts, and the invariants that they have yet to meet, the outermost first."""
    invariants = []
    while isinstance(value, _Unshaped) and (definition := value.structure.definition) and not definition.brands:
        parts = await value.bindo(await _partso(definition, value.env, value.type or value.structure))
        invariants.append(Relation(_meetso, definition, parts, value.env))
        value = parts
    return value, invariants


class _OfType(Unknown):
    def __init__(self, structure: Type, env: Env, declared: Type) -> None:
        self.structure, self.env, self.type = structure, env, declared

    async def bindo(self, value: Value) -> Value:
        await satisfy(eq(self, Ground(value)))
        return value

    async def takes(self, value: Value) -> bool:
        """Values that are equal and yet differ are all wanted, so an equation does not tell which it is."""
        if brands(self.structure) or any(one.has_custom_equality for one in types.definitions_in(self.structure)):
            return False
        try:
            await assumeo(await belongso(value, self.structure, self.env))
        except Fault:
            await FAIL
        await self.bindo(value)
        return True


class _Unshaped(_OfType):
    """A value of a union, or of a defined type whose parts have not been made."""

    async def shaped(self) -> Value:
        type_, env = self.structure, self.env
        if type_.definition:
            return await self.bindo(await _definedo(type_.definition, env, self.type or type_))
        if type_.kind != "union":
            raise SpecError(f"this cannot be executed: it ranges over `{type_}`, whose values cannot be searched")
        atoms = Type("union", tuple(filter(atoms_of, type_.parts)))
        members = [atoms] * bool(atoms.parts) + [part for part in type_.parts if not atoms_of(part)]
        member = await Primitive(lambda state: [(one, state) for one in members])
        if not _is_flat(member):
            await DEEPER
        return await self.bindo(await fresho(member, env))


class _Collection(_OfType):
    """A set, a sequence or a map, of which at first only the size exists. `earlier` items stand before it."""

    is_peeled = True

    def __init__(
        self, structure: Type, env: Env, size: Quantity, declared: Type, earlier: tuple[Value, ...] = ()
    ) -> None:
        super().__init__(structure, env, declared)
        self.family, self.size, self.earlier = types.family(structure), size, earlier
        self.cell = LogicVar()  # its first item and the rest, once it has been peeled

    async def shaped(self) -> Value:
        return await self.bindo(await openo(self))

    async def peeled(self) -> tuple[Value, Value]:
        if self.cell not in (state := await STATE):
            parts = [await fresho(part, self.env) for part in self.structure.parts]
            first = tuple(parts) if self.family == "map" else parts[0]
            if self.earlier:
                await self._followo(first)
            assert self.size is not None
            type_, size = self.structure._replace(kind=self.structure.kind.rstrip("1")), formulas.add(self.size, -1)
            earlier = () if self.family == "seq" else (*self.earlier, first)
            rest = await once(lambda: _Collection(type_, self.env, size, type_, earlier))
            await satisfy(eq(self.cell, Ground((first, rest))))
            return first, rest
        pair: tuple[Value, Value] = state[self.cell].value
        return pair

    async def _followo(self, item: Value) -> None:
        """The members of a set ascend, and so do the keys of a map."""
        keys = [one[0] if self.family == "map" else one for one in (*self.earlier, item)]
        await assumeo(await precedeso(keys[-2] if keys[2:] else await self._as_madeo(keys[0]), keys[-1]))
        if any(one.has_custom_equality for one in types.definitions_in(self.structure.parts[0])):
            await assumeo(formulas.all_of([formulas.negation(await equalo(key, keys[-1])) for key in keys[:-1]]))
        if self.structure.kind == "inmap":
            await assumeo(formulas.all_of([formulas.negation(await equalo(one[1], item[1])) for one in self.earlier]))

    async def _as_madeo(self, first: Value) -> Value:
        """The first key as `fresho` makes it, which is what `precedeso` orders. An equation may have bound it."""
        if _is_flat(self.structure.parts[0]):
            return first
        twin = await fresho(self.structure.parts[0], self.env)
        await assumeo(await identicalo(twin, await settleo(first)))
        return twin

    async def takes(self, value: Value) -> bool:
        if self.cell in await STATE or not await super().takes(value):
            return False
        assert self.size is not None
        await assumeo(formulas.equal(self.size, await sizeo(value)))
        return True

    async def keyed(self, keys: frozenset[Value]) -> bool:
        key_type, item_type = self.structure.parts
        if self.cell in await STATE or any(
            one.has_custom_equality or one.brands for one in types.definitions_in(key_type)
        ):
            return False
        return await self.takes(Map([(key, await fresho(item_type, self.env)) for key in order.ascending(keys)]))


async def any_membero(collection: Value) -> Value:
    """Any member of a set or a sequence. Among numbers or quotes it is one unknown, and no disjunction."""
    collection = collection if isinstance(collection, Span) else await shapeo(collection)
    if isinstance(collection, Span) or (is_ground(collection) and set(map(type, collection)) == {int}):
        await assumeo(await elemento(number := await variableo("int"), collection))
        return number
    if is_ground(collection) and len(collection) > 1 and set(map(type, collection)) <= {str, values.Quote}:
        atoms = tuple(order.by_structure(set(collection)))
        return Coded(await variableo("int", 0, len(atoms) - 1), atoms)
    members = await memberso(collection)
    guard, member = await Primitive(lambda state: [(one, state) for one in members])
    await assumeo(guard)
    return member
