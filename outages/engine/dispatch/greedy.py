"""Plans for more areas and crews than the exact method can take. They are not proven to be the best."""

import math
from bisect import insort
from collections.abc import Iterator, Sequence

from outages.engine.dispatch.risk import Task, Visit

CREW_HOUR_PRICES = (0.7, 1.0, 1.5, 2.5)


def greedy_plans(tasks: Sequence[Task], free_in_hours: Sequence[float]) -> Iterator[list[Visit]]:
    """Serve the areas by urgency, as one crew and as all would see it, at several prices of a crew's time."""
    orders = {
        tuple(sorted(range(len(tasks)), key=lambda task: -tasks[task].urgency(team)))
        for team in (1, len(free_in_hours))
    }
    for order in sorted(orders):
        for price in CREW_HOUR_PRICES:
            yield _serve(tasks, order, free_in_hours, price)


def _serve(
    tasks: Sequence[Task], order: Sequence[int], free_in_hours: Sequence[float], price: float
) -> list[Visit]:
    """Each area takes the crews that are free first: as many as gain it more than they cost those waiting."""
    free = sorted((float(hours), crew) for crew, hours in enumerate(free_in_hours))
    waiting = sum(task.weight for task in tasks)
    visits = []
    for number in order:
        task = tasks[number]
        waiting = max(waiting - task.weight, 0.0)
        size, end = _best_team(task, free, price * waiting / len(free))
        team, start = sorted(crew for _, crew in free[:size]), free[size - 1][0]
        visits.append(Visit(number, tuple(team), start, end))
        del free[:size]
        for crew in team:
            insort(free, (end, crew))
    return visits


def _best_team(task: Task, free: list[tuple[float, int]], crew_hour_cost: float) -> tuple[int, float]:
    """Its size, and when it ends."""
    least, best, starts = math.inf, (1, math.inf), 0.0
    for size, (start, _) in enumerate(free[: task.crews_used(len(free))], 1):
        starts += start
        end = start + task.patrol_hours / size + task.fixed_hours  # `Task.hours`, in the innermost loop
        to_others = crew_hour_cost * (size * end - starts)  # with the wait for the last to join
        if (cost := task.weight * end + to_others) < least:
            least, best = cost, (size, end)
        elif task.weight * (start + task.fixed_hours) + to_others >= least:  # as for every larger team
            break
    return best
