"""Function values. One is a `Closure`: its `Code`, the values that it has captured, and any arguments given so far."""

from __future__ import annotations

import functools
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

from loosely.logic.clauses import Env, Run
from loosely.vdm.resolve.bindings import Function, Routine
from loosely.vdm.resolve.tables import Tables
from loosely.vdm.source import Location
from loosely.vdm.syntax import nodes
from loosely.vdm.values import Closure, types
from loosely.vdm.values.types import ANY, Type


class Measure(NamedTuple):
    """In an environment: the key of the measure that the function's latest call in progress has."""

    function: Routine


class Code:
    """A named function, a lambda, or one of `comp`, `**` and `held`. It shows to the printer what a procedure does."""

    def __init__(
        self,
        source: Routine | nodes.Lambda | str,
        tables: Tables,
        arguments: Mapping[str, Type],
        keys: tuple[Any, ...],
        stages: Sequence[Sequence[Type]],
        result: Type,
    ) -> None:
        self.source, self.tables = source, tables
        self.types = arguments  # of the type variables
        self.keys = keys  # in an environment, of the values that it captures
        self.stages, self.result = stages, result  # the argument lists that are still to come
        self.infer: Callable[[], Type]  # a lambda's type, which no text declares
        self.arity = len(stages[0])
        self.wraps = source == "held"
        self.name = source.name if isinstance(source, Routine) else source if isinstance(source, str) else "lambda"

    @property
    def location(self) -> Location | None:
        source = self.source
        return None if isinstance(source, str) else (source.node if isinstance(source, Routine) else source).location

    def signature(self, closure: Closure) -> Type | tuple[Closure, Closure]:
        if self.source == "comp":
            return closure[1], closure[2]
        if self.source == "**" and closure[2]:
            return closure[1], closure[1]
        if isinstance(self.source, nodes.Lambda):
            return self.infer()
        type_ = self.result
        for stage in reversed(self.stages):
            type_ = Type("function", (type_, *stage))
        return type_

    def text(self, module: str | None) -> str:
        routine = self.source
        if not isinstance(routine, Routine) or is_local(routine) or len(self.stages) < len(routine.stages):
            return f"(function {self.name} of {self.location})"
        given = ", ".join(str(self.types[variable]) for variable in routine.variables)
        return f"{routine.module}`" * (module not in (None, routine.module)) + routine.name + (given and f"[{given}]")


def is_local(routine: Routine) -> bool:
    owner = getattr(routine, "owner", routine)
    return isinstance(owner, Function) and owner.is_local


def code(env: Env, source: Routine | nodes.Lambda, keys: tuple[Any, ...], given: int = 0) -> Code:
    """The one code for the text, with the environment's types, after so many argument lists."""

    def make() -> Code:
        if isinstance(source, nodes.Lambda):
            made = Code(source, env.tables, env.types, keys, [[env.type(one.type) for one in source.parameters]], ANY)
            made.infer = functools.cache(functools.partial(_inferred, source, env))
            return made
        stages = [[types.substituted(type_, env.types) for type_ in stage] for stage in source.stages[given:]]
        return Code(source, env.tables, env.types, keys, stages, types.substituted(source.result, env.types))

    return env.run.remembered((source, *env.types.items(), keys, given), make)


def _inferred(node: nodes.Lambda, env: Env) -> Type:
    from loosely.vdm.check.checker import type_alone  # only a run that asks pays for the checker

    module = next(iter(env.run.spec.modules.values()))  # it only words the messages
    return types.substituted(type_alone(node, module, env.tables), env.types)


def built(run: Run, name: str, type_: Type, *parts: object) -> Closure:
    """A function that is made of others, and has this type."""
    made = run.remembered((name, type_), lambda: Code(name, run.spec.tables, {}, (), [type_.parts[1:]], type_.parts[0]))
    return Closure((made, *parts))


def held(run: Run, function: Closure, type_: Type) -> Closure:
    """The function, made to check its arguments and its result against the type unless it already does."""
    made = function[0]
    if not isinstance(made, Code) or made.wraps or isinstance(made.source, Routine):  # any other's is only inferred
        own = types.signature(function)
        if types.is_subtype(own.parts[0], type_.parts[0]) and types.is_subtype(types.domain(own), types.domain(type_)):
            return function
    return built(run, "held", type_, function)
