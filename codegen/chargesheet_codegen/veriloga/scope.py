"""The statements of a module or of a function, with the names and the explanations of the Python source."""

from __future__ import annotations

import itertools
import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

from ..ir import LOGICAL, Function, Node, Stage, reachable
from ..printer import ATOM, CHOICE, COMPARE, PRODUCT, SUM, Namespace, Printer, comment, literal
from ..schedule import If, Statement, While, loop_parts, schedule
from .lowering import CHEAP
from .names import Names
from .variables import Variables, kept_alive, not_counted, placeholders, printed_length

_INDENT = "    "
# In characters. A nameless sum or product under the first is repeated, and an expression over the second is split.
_LONGEST_REPEATED, _LONGEST_EXPRESSION = 44, 400


def indented(lines: Sequence[str]) -> list[str]:
    return [_INDENT + line if line else line for line in lines]


def _is_square(node: Node) -> bool:
    return node.op == "mul" and node.args[0] is node.args[1]


@dataclass
class Module:
    """What all of its scopes share."""

    names: Names
    constants: Mapping[str, float]
    results: Mapping[Function, list[Node]]
    functions: dict[Function, str] = field(default_factory=dict)
    macros: set[str] = field(default_factory=set)
    zeros: Iterator[int] = field(default_factory=lambda: itertools.count(1))

    def has_a_loop(self, node: Node) -> bool:
        inside = reachable(self.results[node.value.function]) if node.op == "call" else ()
        return node.op == "loop" or any(map(self.has_a_loop, inside))


class Scope(Printer):
    """Prints statements, giving a variable to each value that has a name in the source, or is costly to repeat."""

    def __init__(self, module: Module, namespace: Namespace, targets: Sequence[Node]) -> None:
        self.assigned: dict[Node, str] = {}
        super().__init__(self.assigned)
        self.module, self.names, self.variables = module, module.names, Variables(namespace)
        self.constants, self.macros = module.constants, module.macros
        self.names.among(live := reachable(targets))
        self.uses = Counter([*targets, *(arg for node in live for arg in node.args[_is_square(node) :])])
        # These values go straight into a variable that is declared elsewhere.
        self.destinations: dict[Node, str] = {}
        self.explained: set[str] = set()
        self._outputs = {(node.args[0], node.value): node for node in live if node.op == "output"}
        self._squared = {node.args[0] for node in live if _is_square(node)}
        self._kept: set[Node] = set()
        self._section = ""
        self._loop_variables: dict[Node, list[str]] = {}

    def special(self, node: Node) -> str | None:
        if node.op == "temperature":
            return "$temperature"
        if node.op == "const":
            return self._in_named_constants(node.value)
        if node.op == "not":
            return f"(!{self.use(node.args[0], ATOM)})"
        if node.op == "eq" and node.stage == Stage.BIAS:
            # Checkers take `==` on a bias for a lost derivative. JAX's equations have theirs on each side.
            return "({0} <= {1} && {0} >= {1})".format(*(self.use(arg, ATOM) for arg in node.args))
        if node.op == "sign":
            return self._macro("SIGN", node.args[0])
        if _is_square(node) and node.args[0].args and node.args[0] not in self.assigned:
            return self._macro("SQUARE", node.args[0])
        if node.op == "result":
            return self._loop_variables[node.args[0]][int(node.value)]
        if node.op == "output":
            return self._call(node.args[0])
        if node.op == "detach":
            return self._macro("DETACH", node.args[0])
        return None

    def _macro(self, name: str, argument: Node) -> str:
        self.macros.add(name)
        return f"`{name}({self.use(argument)})"

    def _in_named_constants(self, number: float) -> str | None:
        """A product of constants that Python has folded, taken apart again."""
        for powers in sorted(itertools.product((0, 1, -1), repeat=len(self.constants)), key=lambda p: -p.count(0)):
            rest = number / math.prod(
                value**power for value, power in zip(self.constants.values(), powers, strict=True)
            )
            if math.isclose(short := float(f"{rest:.4g}"), rest, rel_tol=5e-16):
                used = {name: power for name, power in zip(self.constants, powers, strict=True) if power}
                self.macros.update(used)
                factors = "".join(
                    f"{'*' if power > 0 else '/'}`{name}"
                    for name, power in sorted(used.items(), key=lambda item: -item[1])
                )
                text = (literal(short) + factors).removeprefix("1.0*")
                return (text if text[1:] in used else f"({text})") if used else None
        return None

    def _print(self, node: Node) -> tuple[str, int]:
        if node.op in ("lt", "le") and node.args[0].op == "const":
            return f"{self.use(node.args[1], SUM)} {'>' if node.op == 'lt' else '>='} {self.use(node.args[0])}", COMPARE
        if node.op == "div" and node.varies and node.args[1].op == "const":
            # A compiler folds the reciprocal, and may not turn a division into a product itself.
            return f"{self.use(node.args[0], PRODUCT)}*(1.0/{self.use(node.args[1], ATOM)})", PRODUCT
        if node.op != "select":
            return super()._print(node)
        if_true, if_false = (self.use(arg, CHOICE + 1) for arg in node.args[1:])
        return f"{self.use(node.args[0], ATOM)} ? {if_true} : {if_false}", CHOICE

    def block(self, targets: Sequence[Node], known: Sequence[Node] = (), *, is_kept: bool = False) -> list[str]:
        """With `is_kept`, each target gets a variable even if it has no name."""
        self._kept = set(targets) if is_kept else set()
        return list(self._statements(schedule(targets, set(known).__contains__, self._order)))

    def _order(self, node: Node) -> int:
        origin = self.names.graph.origins[node]
        return int(origin.order) if origin else 0

    def _statements(self, statements: list[Statement]) -> Iterator[str]:
        for statement in statements:
            if isinstance(statement, If):
                yield from self._if(statement)
            elif isinstance(statement, While):
                yield from self._while(statement)
            elif statement.op == "call":
                yield from self._call_statement(statement)
            elif statement.op in LOGICAL:
                yield from self._condition(statement)
            elif statement.op != "result" and not (statement.op == "output" and self._is_said(statement)):
                yield from self._assignment(statement)

    def _assignment(self, node: Node) -> Iterator[str]:
        self.assigned.pop(node, None)
        formula = self.define(node)
        length = printed_length(formula)
        is_repeated = node in self._squared and length > 2 * _LONGEST_REPEATED
        is_repeated |= self.uses[node] > 1 and (length > _LONGEST_REPEATED or not self._is_cheap(node))
        if (
            self.names.of(node)
            or node in (*self._kept, *self.destinations)
            or is_repeated
            or length > _LONGEST_EXPRESSION
        ):
            self.assigned[node] = self._variable(node)
            yield from self._explanation(node)
            yield f"{self.assigned[node]} = {formula};"

    def _condition(self, node: Node) -> Iterator[str]:
        """A plain comparison is clearer where it is used."""
        self.assigned.pop(node, None)
        if node.op in ("and", "or") and (name := self.names.of(node)):
            formula, self.assigned[node] = self.define(node), self.variables.new(name, is_flag=True)
            yield from self._explanation(node)
            yield f"{self.assigned[node]} = {formula};"

    def _is_cheap(self, node: Node) -> bool:
        parts = reachable([node], lambda part: () if part in self.assigned else part.args)
        cheap = (*CHEAP, *LOGICAL, "abs", "sign", "select", "min", "max")
        return all(part in self.assigned or not part.args or part.op in cheap for part in parts)

    def _variable(self, node: Node) -> str:
        return self.destinations.get(node) or self.variables.new(self.names.of(node) or self.names.described(node))

    def _explanation(self, node: Node) -> Iterator[str]:
        """Each is given once, and only over a statement that this device has."""
        purpose, remark = self.names.comments(node)
        inside = reachable(node.args, lambda part: () if part in self.assigned else part.args) * (node.op != "loop")
        inner = [
            self.names.comments(part)[1] for part in inside if part.args and part.varies and part not in self.assigned
        ]
        texts = [text for text in dict.fromkeys((purpose, *inner, remark)) if text and text not in self.explained]
        if purpose in texts or (self._section and purpose not in ("", self._section)):
            yield ""
            self._section = purpose * (purpose in texts)
        self.explained.update(texts)
        yield from comment("//", [text.replace("`", "") for text in texts], 104)

    def _call(self, call: Node, *results: str) -> str:
        return f"{self.module.functions[call.value.function]}({', '.join([*map(self.use, call.args), *results])})"

    def _is_said(self, output: Node) -> bool:
        """Whether its call is a statement. Any other stands in an expression."""
        call = output.args[0]
        return len(self.module.results[call.value.function]) > 1 or self.module.has_a_loop(call)

    def _call_statement(self, call: Node) -> Iterator[str]:
        read = [self._outputs.get((call, body)) for body in self.module.results[call.value.function]]
        if self._is_said(next(filter(None, read))):
            unused = self.variables.new("unused")
            first, *others = variables = [self._variable(node) if node else unused for node in read]
            yield from self._explanation(call)
            yield f"{first} = {(text := self._call(call, *others))};"
            yield kept_alive([first, text])
            self.assigned.update({node: variable for node, variable in zip(read, variables, strict=True) if node})

    def _unmatched(self, node: Node) -> str:
        self.macros.add("UNSEEN_ZERO")
        return f"{self.use(node, CHOICE + 1)} + `UNSEEN_ZERO({literal(next(self.module.zeros))})"

    def _has_a_loop(self, statement: Statement) -> bool:
        if isinstance(statement, If):
            return any(map(self._has_a_loop, itertools.chain(*statement.sides)))
        return isinstance(statement, While) or self.module.has_a_loop(statement)

    def _if(self, statement: If) -> Iterator[str]:
        known = {*self.assigned.values()}
        sides = [list(self._statements(side)) for side in statement.sides]
        local = {*placeholders("".join(itertools.chain(*sides)))} - known

        def needs_a_variable(select: Node) -> bool:
            is_wanted = self.names.of(select) or select in self.destinations or self.uses[select] > 1
            return bool(is_wanted or local & {*placeholders(self.define(select))})

        selects = list(filter(needs_a_variable, statement.selects))
        if any(sides) or selects[2:]:
            yield from self._branches(statement, selects, sides)
        else:
            selects = []
        for select in (select for select in statement.selects if select not in selects):
            yield from self._assignment(select)

    def _branches(self, statement: If, selects: list[Node], sides: list[list[str]]) -> Iterator[str]:
        variables = list(map(self._variable, selects))
        text_of = self._unmatched if self._has_a_loop(statement) else self.use
        yield from self._explanation(selects[0])
        for side, opening in enumerate((f"if ({self.use(statement.condition)}) begin", "end else begin")):
            yield opening
            yield from indented([line for line in sides[side] if line])
            for variable, select in zip(variables, selects, strict=True):
                target = not_counted(variable) if not side and len(selects) == 1 else variable
                yield f"{_INDENT}{target} = {text_of(select.args[1 + side])};"
        yield "end"
        self.assigned.update(zip(selects, variables, strict=True))

    def _while(self, statement: While) -> Iterator[str]:
        initial, condition, following = loop_parts(loop := statement.loop)
        wishes = [self.names.of(value) or self.names.described(value) for value in following]
        variables = self._loop_variables[loop] = list(map(self.variables.new, wishes))
        running = self.variables.new("running")

        def test() -> list[str]:
            return [*self._statements(statement.test), f"{running} = {self.use(condition, ATOM)} ? 1.0 : 0.0;"]

        yield from self._explanation(loop)
        for position, (variable, start) in enumerate(zip(variables, initial, strict=True)):
            yield f"{variable} = {self._unmatched(start)};"
            self.assigned[self.names.graph.intern("carry", value=(loop.value, position))] = variable
        yield from test()
        before, body = set(self.assigned.values()), list(self._statements(statement.body))
        body += [*self._updates(variables, wishes, list(map(self.use, following)), body), *test()]
        yield f"while ({running} > 0.5) begin"
        yield from indented(body)
        yield "end"
        yield kept_alive([running, *variables, *(before & {*placeholders("".join(body))})])

    def _updates(self, variables: list[str], wishes: list[str], values: list[str], body: list[str]) -> list[str]:
        """Gives a loop's variables their next values. Where the old one is spent by then, `body` sets it directly."""
        updates, copies = list[str](), list[str]()
        for place, variable in enumerate(variables):
            value, others = values[place], "".join([*values[:place], *values[place + 1 :]])
            start = next((row for row, line in enumerate(body) if line.startswith(f"{value} = ")), None)
            if start is not None and variable not in "".join([*body[start + 1 :], others]) and value not in others:
                body[:] = [line.replace(value, variable) for line in body]
                values[place] = variable
            elif variable in "".join(values[place + 1 :]):
                updates.append(f"{(held := self.variables.new(f'next_{wishes[place]}'))} = {value};")
                copies.append(f"{variable} = {held};")
            else:
                updates.append(f"{variable} = {value};")
            if values[place] != variable and placeholders(value) == [value]:
                self.variables.rename(variable, f"last_{wishes[place]}")
        return updates + copies
