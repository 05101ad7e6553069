"""Orders a graph into statements, so that each side of a `select` is computed only when taken."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field

from .ir import Node, reachable


@dataclass(eq=False)
class If:
    """Selects on one condition, with the work that only one of the sides needs."""

    condition: Node
    selects: list[Node] = field(default_factory=list)
    sides: tuple[list[Statement], list[Statement]] = field(default_factory=lambda: ([], []))


@dataclass(eq=False)
class While:
    loop: Node
    test: list[Statement]
    body: list[Statement]


Statement = Node | If | While
_Scope = tuple[tuple[If, int], ...]


def loop_parts(loop: Node) -> tuple[tuple[Node, ...], Node, tuple[Node, ...]]:
    count = len(loop.args) // 2
    return loop.args[:count], loop.args[count], loop.args[count + 1 :]


def schedule(
    targets: Sequence[Node], is_known: Callable[[Node], bool], order: Callable[[Node], int]
) -> list[Statement]:
    """Statements that compute the targets from the leaves and the known nodes, in `order` as far as they can be."""

    def operands(node: Node) -> list[Node]:
        return [arg for arg in _operands(node) if arg.args and not is_known(arg)]

    wanted = [node for node in targets if node.args and not is_known(node)]
    nodes, deepest = reachable(wanted, operands), dict[Node, int]()
    placement = _Placement(nodes, wanted, operands, deepest)
    while closer := placement.selects_to_join():
        deepest |= closer
        placement = _Placement(nodes, wanted, operands, deepest)

    top: list[Statement] = []
    for node in _dependency_order(sorted(nodes, key=order), placement.merged_operands, placement.groups):
        scope = placement.scopes[node]
        block = scope[-1][0].sides[scope[-1][1]] if scope else top
        block.append(_while(node, order) if node.op == "loop" else placement.groups.get(node, node))
    return top


class _Placement:
    """Puts each node inside as many choices as all its uses are, but a select no deeper than `deepest` says."""

    def __init__(
        self, nodes: list[Node], wanted: list[Node], operands: Callable[[Node], list[Node]], deepest: dict[Node, int]
    ) -> None:
        self._nodes, self._operands = nodes, operands
        self.scopes: dict[Node, _Scope] = dict.fromkeys(wanted, ())
        self.groups: dict[Node, If] = {}
        # The sides of conditions on which each node is needed, whichever `if` asks for them.
        self._guards: dict[Node, frozenset[tuple[Node, int]]] = dict.fromkeys(wanted, frozenset())
        open_groups: dict[tuple[_Scope, Node], list[If]] = defaultdict(list)
        for node in reversed(nodes):
            scope = self.scopes[node] = self.scopes[node][: deepest.get(node)]
            guards = self._guards[node]
            uses = [(arg, scope, guards) for arg in operands(node)]
            if node.op == "select":
                condition, *sides = node.args
                candidates = open_groups[scope, condition]
                group = next((group for group in candidates if self._is_independent(node, group)), None)
                if group is None:
                    candidates.append(group := If(condition))
                group.selects.insert(0, node)
                self.groups[node] = group
                uses = [(arg, (*scope, (group, side)), guards | {(condition, side)}) for side, arg in enumerate(sides)]
                uses.append((condition, scope, guards))
            for arg, place, needed in uses:
                self.scopes[arg] = _common_prefix(self.scopes.get(arg, place), place)
                self._guards[arg] = self._guards.get(arg, needed) & needed

    def merged_operands(self, node: Node) -> list[Node]:
        members = self.groups[node].selects if node in self.groups else [node]
        return [arg for member in members for arg in self._operands(member)]

    def _is_independent(self, select: Node, group: If) -> bool:
        below_group = reachable(self.merged_operands(group.selects[0]), self.merged_operands)
        below_select = reachable(self._operands(select), self.merged_operands)
        return select not in below_group and not any(member in below_select for member in group.selects)

    def selects_to_join(self) -> dict[Node, int]:
        """Work that two `if`s on one condition share would run on both sides, and may divide by zero on the other.

        So those selects move out to the depth of that work, where they can be one `if`.
        """
        escaped: dict[Node, set[_Scope]] = defaultdict(set)
        for node in self._nodes:
            kept = {(group.condition, side) for group, side in self.scopes[node]}
            for condition, _ in self._guards[node] - kept:
                escaped[condition].add(self.scopes[node])
        return {
            select: min(depths)
            for select, group in self.groups.items()
            if (depths := [len(s) for s in escaped[group.condition] if self.scopes[select][:-1][: len(s)] == s])
            if min(depths) < len(self.scopes[select])
        }


def _operands(node: Node) -> Iterable[Node]:
    """A loop's operands are what it reads from outside: its body is scheduled apart."""
    if node.op != "loop":
        return node.args
    inside = reachable(node.args, lambda arg: arg.args if _is_inside(arg, node) else ())
    return [arg for arg in inside if not _is_inside(arg, node)]


def _is_inside(node: Node, loop: Node) -> bool:
    return any(depth >= loop.value for depth in node.open_loops)


def _while(loop: Node, order: Callable[[Node], int]) -> While:
    _, condition, following = loop_parts(loop)

    def is_outside(node: Node) -> bool:
        return not _is_inside(node, loop)

    return While(loop, schedule([condition], is_outside, order), schedule(following, is_outside, order))


def _common_prefix(a: _Scope, b: _Scope) -> _Scope:
    shared = 0
    while shared < min(len(a), len(b)) and a[shared] == b[shared]:
        shared += 1
    return a[:shared]


def _dependency_order(nodes: list[Node], operands: Callable[[Node], list[Node]], groups: dict[Node, If]) -> list[Node]:
    """Each after its operands, with one node standing for each group of selects."""
    places = {node: place for place, node in enumerate(nodes)}

    def unit(node: Node) -> Node | If:
        return groups.get(node, node)

    done: dict[Node | If, Node] = {}
    pending = list(reversed(nodes))
    while pending:
        node = pending[-1]
        if waiting := [arg for arg in operands(node) if unit(arg) not in done]:
            pending += sorted(waiting, key=places.__getitem__, reverse=True)
        else:
            done.setdefault(unit(pending.pop()), node)
    return list(done.values())
