"""Walks a jaxpr, into its calls, choices and loops."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Sequence
from functools import cache, partial
from typing import Any

import jax
import numpy as np
from jax.extend.core import Literal

from ..circuit import ExportError
from ..ir import Graph, Node
from ..jaxprs import CALLS, alone, called, jaxpr_of
from ..keys import WideConstants, is_wide
from ..markers import PLAIN, ROOT, SLOPE
from ..origins import Origin, line_of
from ..simplify import make
from .arrays import INDEXING, SHAPING, SUMMING, searched
from .elementwise import ELEMENTWISE_NAMES, apply_elementwise
from .functions import Functions, is_function
from .markers import Marks
from .matrices import MATRICES
from .scalars import Nodes, RefusalError, Scalars, each, held, is_constant, numbers_of
from .special import SPECIAL, logaddexp

MOST_VALUES = 400_000
_MOST_UNROLLED = 10_000

_RULES = {**dict.fromkeys(ELEMENTWISE_NAMES, apply_elementwise), **SHAPING, **SUMMING, **INDEXING, **MATRICES}
# What docs/own-models.md lists.
EXPORTED = {
    "Arithmetic and functions": ELEMENTWISE_NAMES,
    "Special functions, written out": tuple(SPECIAL),
    "Shapes": tuple(SHAPING),
    "Sums and products": tuple(SUMMING),
    "Indexing and tables": (*(name for name in INDEXING if "-" not in name), "searchsorted"),
    "Matrices": (*MATRICES, "custom_linear_solve"),
    "Control": ("cond", "scan", "while", "jit", "checkpoint", "custom_jvp_call"),
}


class Tracer:
    def __init__(self, graph: Graph) -> None:
        self.graph, self.op, self.marks = graph, Scalars(graph), Marks(graph)
        self.loop_depth, self.follows_rules = 0, True
        self.callers: list[Any] = []
        self._wide, self._functions, self._count = WideConstants(), Functions(graph, self._body), itertools.count()

    def call(self, closed: Any, inputs: Sequence[Nodes]) -> list[Nodes]:
        jaxpr = getattr(closed, "jaxpr", closed)
        values = dict(zip(jaxpr.invars, inputs, strict=True))
        values.update(zip(jaxpr.constvars, map(self._constant, getattr(closed, "consts", ())), strict=True))

        def read(variable: Any) -> Nodes:
            return self._constant(variable.val) if isinstance(variable, Literal) else values[variable]

        for equation in (equation for equation in jaxpr.eqns if equation.outvars):
            self.callers.append(equation)
            origin = self._note_the_place()
            args = [read(variable) for variable in equation.invars]
            try:
                results = self._apply(jaxpr, equation, args)
            except RefusalError as refusal:
                results = self._instead(jaxpr, equation, args, str(refusal))
            values.update(zip(equation.outvars, results, strict=True))
            if len(results) == 1 and equation.primitive.name not in SHAPING:
                self._note_the_results(results[0], args, origin)
            self.callers.pop()
        return [read(variable) for variable in jaxpr.outvars]

    def _body(self, closed: Any, inputs: Sequence[Nodes]) -> list[Nodes]:
        outer, self.op.is_in_a_function = self.op.is_in_a_function, True
        results = self.call(closed, inputs)
        self.op.is_in_a_function = outer
        return results

    def _note_the_place(self) -> Origin:
        origin = self.graph.origin = Origin(tuple(self.callers), next(self._count))
        return origin

    def _note_the_results(self, results: Nodes, args: list[Nodes], origin: Origin) -> None:
        """An operand that comes back unchanged, as from a cast, is not what the statement computes."""
        operands = {node for arg in args if arg.size <= results.size for node in arg.flat}
        for node in results.flat:
            if node not in operands:
                self.graph.alias(node, origin)

    def _constant(self, numbers: Any) -> Nodes:
        self._expect(np.size(numbers))
        if is_wide(getattr(numbers, "dtype", float)):
            return self.op.constant(self._wide.numbers(numbers))
        if np.iscomplexobj(numbers):
            return np.full(np.shape(numbers), self._refused(_COMPLEX), dtype=object)
        return self.op.constant(numbers)

    def _expect(self, count: float) -> None:
        if len(self.graph) + count > MOST_VALUES:
            raise ExportError(
                f"{line_of(Origin(tuple(self.callers)))}: the equations pass the limit of {MOST_VALUES:,} values, "
                "with arrays and loops written out. Use a smaller network or table, or fewer steps."
            )

    def _apply(self, jaxpr: Any, equation: Any, args: list[Nodes]) -> list[Nodes]:
        name, params = equation.primitive.name, equation.params
        if any(is_wide(variable.aval.dtype) for variable in (*equation.invars, *equation.outvars)):
            words = (
                node for v, arg in zip(equation.invars, args, strict=True) if is_wide(v.aval.dtype) for node in arg.flat
            )
            is_drawn = any(node.op == "const" and node.value < 0 for node in words)
            if all(map(is_constant, args)) or (is_drawn and name not in (*CALLS, *SHAPING, "scan", "while")):
                raise RefusalError(_RANDOM)  # `_instead` works out those of constants
        if name == "custom_jvp_call":
            return self._with_its_rule(jaxpr, equation, args)
        if name in CALLS and params.get("name") == "searchsorted" and len(args) == 2:
            return searched(self.op, equation, args)
        if name in CALLS and is_function(equation):
            return self._functions.call(equation, args, self.marks.take_case(), self.loop_depth)
        if name in CALLS and params.get("name") == SLOPE and (slope := self.marks.slope(args[-1])):
            return [held(slope)]
        if name in CALLS:
            return self.call(called(equation), args)
        if name == "custom_linear_solve":
            lengths = params["const_lengths"]
            first = lengths.matvec + lengths.vecmat
            return self.call(params["jaxprs"].solve, [*args[first : first + lengths.solve], *args[sum(lengths) :]])
        if name == "stop_gradient" and any(other.primitive.name == "custom_linear_solve" for other in jaxpr.eqns):
            return args  # it keeps JAX from differentiating the factors, which a simulator must do
        if name in ("cond", "scan", "while"):
            return {"cond": self._cond, "scan": self._scan, "while": self._while}[name](params, args)
        if any(getattr(variable.aval.dtype, "kind", "") == "c" for variable in (*equation.invars, *equation.outvars)):
            raise RefusalError(_COMPLEX)
        if name == "name":
            return [self.marks.marked(params["name"], args[0])]
        summed = [args[0].shape[axis] for axis in params["dimension_numbers"][0][0]] if name == "dot_general" else []
        self._expect(equation.outvars[0].aval.size * math.prod(summed) * (1 + bool(summed)))
        if name in SPECIAL and not all(map(is_constant, args)):
            return [self._each_of(SPECIAL[name], args)]
        if name not in _RULES:
            raise RefusalError(
                f"this uses the JAX primitive '{name}', which cannot be exported. "
                "Write it with those that docs/own-models.md lists, or put its values in a smooth_table"
            )
        return _RULES[name](self.op, equation, args)

    def _instead(self, jaxpr: Any, equation: Any, args: list[Nodes], reason: str) -> list[Nodes]:
        """JAX works out anything that is constant. The rest is an error only if a result needs it."""
        if all(map(is_constant, args)) and reason != _COMPLEX:
            variables, function = alone(jaxpr, equation)
            given = {id(variable): arg for variable, arg in zip(equation.invars, args, strict=True)}
            return list(map(self._constant, function(*(self._value(given[id(v)], v.aval.dtype) for v in variables))))
        return [np.full(variable.aval.shape, self._refused(reason), dtype=object) for variable in equation.outvars]

    def _value(self, nodes: Nodes, dtype: Any) -> Any:
        return self._wide.value(numbers_of(nodes), dtype) if is_wide(dtype) else numbers_of(nodes, dtype)

    def _refused(self, reason: str) -> Node:
        return self.graph.intern("refused", value=f"{line_of(Origin(tuple(self.callers)))}: {reason}.")

    def _each_of(self, function: Callable[..., Any], args: list[Nodes]) -> Nodes:
        jaxpr = _jaxpr_of_scalars(function, len(args))
        return each(lambda *nodes: self.call(jaxpr, list(map(held, nodes)))[0].item(), *args)

    def _with_its_rule(self, jaxpr: Any, equation: Any, args: list[Nodes]) -> list[Nodes]:
        """A simulator differentiates what it is given. So it gets a value with no slope, plus the rule's times zero."""
        primal = called(equation)
        if (
            primal.jaxpr.debug_info.func_name.strip("_") == "logaddexp"
            and "/jax/" in primal.jaxpr.debug_info.func_src_info
        ):
            return [self._each_of(logaddexp, args)]
        given = {id(variable): arg for variable, arg in zip(equation.invars, args, strict=True)}
        is_plain = primal.jaxpr.debug_info.func_name == PLAIN or any(
            inner.primitive.name == "name" and inner.params["name"].startswith(ROOT) for inner in primal.jaxpr.eqns
        )
        if is_plain or not self.follows_rules or not any(node.varies for arg in args for node in arg.flat):
            return self.call(primal, args)
        variables, function = alone(jaxpr, equation)
        inputs = [given[id(variable)] for variable in variables]
        moving = [
            p for p, v in enumerate(variables) if v.aval.dtype.kind == "f" and any(n.varies for n in inputs[p].flat)
        ]

        def with_slopes(values: list[Any], steps: list[Any]) -> Any:
            def of_those_moving(*moved: Any) -> Any:
                results = function(*(dict(enumerate(values)) | dict(zip(moving, moved, strict=True))).values())
                return [result for result in results if result.dtype.kind == "f"]

            return jax.jvp(of_those_moving, [values[place] for place in moving], steps)[1]

        zeros = [np.zeros(variable.aval.shape, variable.aval.dtype) for variable in variables]
        still = [each(self._detached, nodes) for nodes in inputs]
        steps = [each(partial(self.op, "sub"), inputs[place], still[place]) for place in moving]
        self.follows_rules = False
        values = self.call(primal, [each(self._detached, nodes) for nodes in args])
        slopes = iter(self.call(jaxpr_of(with_slopes, zeros, [zeros[place] for place in moving])[0], [*still, *steps]))
        self.follows_rules = True
        self._note_the_place()
        return [
            each(lambda y, dy: self.op("add", self._detached(y), dy), value, next(slopes))
            if variable.aval.dtype.kind == "f"
            else value
            for variable, value in zip(equation.outvars, values, strict=True)
        ]

    def _finite(self, node: Node) -> Node:
        """A loop may start from an infinite error."""
        return (
            self.graph.const(math.copysign(1e300, node.value))
            if node.op == "const" and math.isinf(node.value)
            else node
        )

    def _detached(self, node: Node) -> Node:
        return make(self.graph, "detach", node) if node.varies else node

    def _cond(self, params: Any, args: list[Nodes]) -> list[Nodes]:
        index, branches = args[0].item(), params["branches"]
        if index.op == "const":
            return self.call(branches[min(max(int(index.value), 0), len(branches) - 1)], args[1:])
        sides = [self.call(branch, args[1:]) for branch in branches]
        self._note_the_place()
        return [
            each(lambda *nodes: self.op.pick(index, len(nodes), nodes.__getitem__), *cases)
            for cases in zip(*sides, strict=True)
        ]

    def _scan(self, params: Any, args: list[Nodes]) -> list[Nodes]:
        split, end, length = params["num_consts"], params["num_consts"] + params["num_carry"], params["length"]
        state, shapes = args[split:end], [(length, *aval.shape) for aval in params["jaxpr"].out_avals[end - split :]]
        self._expect(length)
        stacked = [np.empty(shape, dtype=object) for shape in shapes]
        for done, step in enumerate(range(length)[:: -1 if params["reverse"] else 1]):
            before = len(self.graph)
            results = self.call(params["jaxpr"], [*args[:split], *state, *(held(array[step]) for array in args[end:])])
            state = results[: end - split]
            for array, result in zip(stacked, results[end - split :], strict=True):
                array[step] = result if result.ndim else result.item()
            self._expect((len(self.graph) - before) * (length - done - 1) if done > 1 else 0)
        return [*state, *stacked]

    def _while(self, params: Any, args: list[Nodes]) -> list[Nodes]:
        """One that only counts is written out."""
        split, end = params["cond_nconsts"], params["cond_nconsts"] + params["body_nconsts"]
        state = args[end:]

        def running(state: list[Nodes]) -> Node:
            return self.op.combined("or", list(self.call(params["cond_jaxpr"], args[:split] + state)[0].flat))

        def stepped(state: list[Nodes]) -> list[Nodes]:
            """Under `vmap` there are several loops, and each keeps its state once it has ended."""
            following = self.call(params["body_jaxpr"], args[split:end] + state)
            if not params["cond_jaxpr"].out_avals[0].shape:
                return following
            [flags] = self.call(params["cond_jaxpr"], args[:split] + state)
            return [
                each(partial(self.op, "select"), flags.T, new.T, old.T).T
                for new, old in zip(following, state, strict=True)
            ]

        for _ in range(_MOST_UNROLLED):
            if (condition := running(state)).op == "const" and not condition.value:
                return state
            if condition.op != "const" or running(following := stepped(state)).op != "const":
                break
            state = following
        are_flags = [aval.dtype == bool for aval in params["body_jaxpr"].out_avals]

        def as_reals(arrays: list[Nodes]) -> list[Node]:
            pairs = zip(arrays, are_flags, strict=True)
            return [
                self.op("select", node, 1, 0) if is_flag else node for array, is_flag in pairs for node in array.flat
            ]

        def like_the_state(node_at: Callable[[int], Node]) -> list[Nodes]:
            count = itertools.count()
            arrays = [each(lambda _: node_at(next(count)), array) for array in state]
            return [
                each(partial(self.op, "lt", 0.5), a) if flag else a for a, flag in zip(arrays, are_flags, strict=True)
            ]

        depth = self.loop_depth
        carries = like_the_state(lambda position: self.graph.intern("carry", value=(depth, position)))
        self.loop_depth += 1
        condition, following = running(carries), stepped(carries)
        self.loop_depth -= 1
        self._note_the_place()
        loop = make(
            self.graph, "loop", *map(self._finite, as_reals(state)), condition, *as_reals(following), value=depth
        )
        return like_the_state(lambda position: make(self.graph, "result", loop, value=position))


_COMPLEX = "complex numbers cannot be exported. Write the real and the imaginary part apart"
_RANDOM = "a random draw that depends on a parameter or a voltage cannot be exported. Draw from constants, then scale"


@cache
def _jaxpr_of_scalars(function: Callable[..., Any], count: int) -> Any:
    return jaxpr_of(function, *[np.float64(0)] * count)[0]
