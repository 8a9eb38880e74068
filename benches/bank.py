"""The M/M/2 queue of tests/cases/bank.ron in SimPy.

Usage: bank.py UNTIL. Prints the count and mean of the time in system as JSON.
"""

import json
import random
import sys

import simpy
from simpy.events import ProcessGenerator

TELLERS = 2
MEAN_GAP = 1.0
MEAN_SERVICE = 1.6


class Bank:
    """Customers who share one line for several tellers."""

    def __init__(self, env: simpy.Environment) -> None:
        """Open the door of an empty bank."""
        self.env = env
        self.tellers = simpy.Resource(env, capacity=TELLERS)
        self.random = random.Random(0)
        self.served = 0
        self.total_time = 0.0
        env.process(self.arrivals())

    def arrivals(self) -> ProcessGenerator:
        """Let customers in as a Poisson stream."""
        while True:
            yield self.env.timeout(self.random.expovariate(1 / MEAN_GAP))
            self.env.process(self.customer())

    def customer(self) -> ProcessGenerator:
        """Wait for a teller, be served and leave."""
        arrived = self.env.now
        with self.tellers.request() as turn:
            yield turn
            yield self.env.timeout(self.random.expovariate(1 / MEAN_SERVICE))
        self.served += 1
        self.total_time += self.env.now - arrived


def main() -> None:
    """Run the bank until the time on the command line."""
    env = simpy.Environment()
    bank = Bank(env)
    env.run(until=float(sys.argv[1]))
    mean = bank.total_time / max(bank.served, 1)
    print(json.dumps({"count": bank.served, "mean": mean}))


if __name__ == "__main__":
    main()
