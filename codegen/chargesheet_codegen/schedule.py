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
    nodes = reachable(wanted, operands)
    scopes: dict[Node, _Scope] = dict.fromkeys(wanted, ())
    groups: dict[Node, If] = {}
    open_groups: dict[tuple[_Scope, Node], list[If]] = defaultdict(list)

    def merged_operands(node: Node) -> list[Node]:
        members = groups[node].selects if node in groups else [node]
        return [arg for member in members for arg in operands(member)]

    def independent(select: Node, group: If) -> bool:
        below_group = reachable(merged_operands(group.selects[0]), merged_operands)
        below_select = reachable(operands(select), merged_operands)
        return select not in below_group and not any(member in below_select for member in group.selects)

    for node in reversed(nodes):
        scope = scopes[node]
        uses = [(arg, scope) for arg in operands(node)]
        if node.op == "select":
            candidates = open_groups[scope, node.args[0]]
            group = next((group for group in candidates if independent(node, group)), None)
            if group is None:
                candidates.append(group := If(node.args[0]))
            group.selects.insert(0, node)
            groups[node] = group
            places = (scope, (*scope, (group, 0)), (*scope, (group, 1)))
            uses = list(zip(node.args, places, strict=True))
        for arg, place in uses:
            scopes[arg] = _common_prefix(scopes.get(arg, place), place)

    top: list[Statement] = []
    for node in _dependency_order(sorted(nodes, key=order), merged_operands, groups):
        scope = scopes[node]
        block = scope[-1][0].sides[scope[-1][1]] if scope else top
        block.append(_while(node, order) if node.op == "loop" else groups.get(node, node))
    return top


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
