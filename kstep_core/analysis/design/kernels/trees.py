"""Cut a tree of quickest paths down to the branches that lead to hubs."""

from kstep_core.analysis.design.kernels.tables import NONE, Legs
from kstep_core.arrays import Int32Array, Int64Array
from kstep_core.routing.dijkstra import FAR, Graph, Tree
from kstep_core.routing.roadmap import NO_ARC
from kstep_core.runtime.compiler import kernel


@kernel
def prune(
    moves: Graph, move_arcs: Int32Array, tree: Tree, terminals: Int64Array, step_of: Int32Array, legs: Legs
) -> int:
    """Write the legs to some `terminals` into the first row of `legs`, and return how many steps they have.

    `step_of` is `NONE` for every state to begin with.
    """
    count = 0
    for hub in range(len(terminals)):
        legs.last_steps[0, hub] = NONE
        if tree.distances[terminals[hub]] == FAR:
            continue
        legs.milliseconds[0, hub] = min(tree.distances[terminals[hub]], 1 << 28)
        state = terminals[hub]
        later = NONE
        while tree.parents[state] != NONE:
            move = moves.starts[tree.parents[state]]
            while moves.heads[move] != state:
                move += 1
            if move_arcs[move] != NO_ARC:
                is_known = step_of[state] != NONE
                if not is_known:
                    step_of[state] = count
                    legs.arcs[count] = move_arcs[move]
                    legs.before[count] = NONE
                    count += 1
                if later == NONE:
                    legs.last_steps[0, hub] = step_of[state]
                else:
                    legs.before[later] = step_of[state]
                if is_known:
                    break
                later = step_of[state]
            state = tree.parents[state]
    return count
