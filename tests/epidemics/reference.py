"""A plain epidemic that tries every pair of people on every day."""

import heapq

import numpy as np


def outbreak(generator, working_day, day_off, at_home, seeds, *, latent, infectious, stay_home):
    """Each person's time of infection. The matrices hold each pair's rate of transmission."""
    infected = np.full(len(at_home), np.inf)
    queue = [(0.0, seed) for seed in seeds]
    while queue:
        time, person = heapq.heappop(queue)
        if infected[person] <= time:
            continue
        infected[person] = time
        start = time + generator.exponential(latent)
        end = start + generator.exponential(infectious)
        stays = generator.random() < stay_home
        first = np.full(len(at_home), np.inf)
        for day in range(int(start), int(end) + 1):
            rates = at_home if stays else day_off if day % 7 >= 5 else working_day
            times = max(day, start) + generator.exponential(size=len(first)) / (
                rates[person] + 1e-99
            )
            first = np.minimum(first, np.where(times < min(day + 1, end), times, np.inf))
        for other in np.flatnonzero(first < infected):
            heapq.heappush(queue, (first[other], other))
    return infected
