#!/usr/bin/env python3
"""Prints a Markdown table that compares pebmc with Storm on the Quantitative Verification Benchmark Set.

    pip install stormpy==2.0.0
    cargo build --release
    benches/versus_storm.py PATH/TO/qcomp/benchmarks

pebmc is timed from start to exit: as it comes, on one thread, and with --no-reduce. Storm is timed from
parsing to its result with each of three engines, all sound, and the memory of the Python process that hosts
it is taken off. Nothing else should run meanwhile.
"""

import argparse
import json
import os
import statistics
import subprocess
import sys
import time
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

# Each side promises a relative precision of 1e-6.
AGREEMENT = 2.1e-6
# The hybrid engine builds decision diagrams and solves on matrices, and the third lumps the diagrams first.
ENGINES = ("sparse", "hybrid", "bisimulation")


@dataclass(frozen=True)
class Case:
    model: str
    properties: str
    name: str
    constants: str = ""

    @property
    def title(self) -> str:
        return f"{Path(self.model).stem} `{self.name}` {self.constants}".strip()

    def files(self, root: Path) -> tuple[str, str]:
        model = root / self.model
        return str(model), str(model.with_name(self.properties))


CASES = [
    Case("ctmc/cluster/cluster.prism", "cluster.props", "qos1", "N=64,T=2000,t=20"),
    Case("ctmc/cluster/cluster.prism", "cluster.props", "qos2", "N=128,T=2000,t=20"),
    Case("ctmc/embedded/embedded.prism", "embedded.props", "failure_T", "MAX_COUNT=8,T=720"),
    Case("ctmc/tandem/tandem.prism", "tandem.props", "customers_T", "c=1023,T=1000,t=0.2"),
    Case("ctmc/polling/polling.13.prism", "polling.props", "waiting", "T=16"),
    Case("ctmc/kanban/kanban.prism", "kanban.props", "throughput", "t=4"),
    Case("ctmc/majority/majority.prism", "majority.props", "change_state", "T=2100"),
    Case("dtmc/nand/nand.prism", "nand.props", "reliable", "N=40,K=4"),
    Case("dtmc/crowds/crowds.prism", "crowds.props", "positive", "TotalRuns=6,CrowdSize=15"),
    Case("dtmc/herman/herman.15.prism", "herman.props", "steps"),
    Case("mdp/consensus/consensus.6.prism", "consensus.props", "disagree", "K=2"),
    Case("mdp/csma/csma.3-4.prism", "csma.props", "time_max"),
    Case("mdp/wlan/wlan.5.prism", "wlan.props", "cost_min", "COL=0"),
    Case("mdp/zeroconf/zeroconf.prism", "zeroconf.props", "correct_max", "N=1000,K=8,reset=false"),
    Case(
        "mdp/resource-gathering/resource-gathering.pm",
        "resource-gathering.prctl",
        "prgoldgem",
        "B=600,GOLD_TO_COLLECT=45,GEM_TO_COLLECT=45",
    ),
]


@dataclass(frozen=True)
class Run:
    value: float
    seconds: float
    megabytes: float


def last_json(command: list[str]) -> tuple[Any, float] | None:
    """What the command prints from its last unindented `{` on, and its peak resident megabytes. None if it fails."""
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as process:
        assert process.stdout is not None
        printed = "\n" + process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
    return None if status != 0 else (json.loads(printed[printed.rindex("\n{") :]), usage.ru_maxrss / 1024)


def run_pebmc(binary: str, root: Path, case: Case, flags: tuple[str, ...] = ()) -> Run:
    constants = ["--const", case.constants] if case.constants else []
    command = [binary, "check", *case.files(root), "--select", case.name, *constants, *flags, "--format=json"]
    start = time.perf_counter()
    document, peak = last_json(command) or sys.exit(f"this failed: {' '.join(command)}")
    return Run(document["results"][0]["value"], time.perf_counter() - start, peak)


def run_storm(root: Path, case: Case) -> dict[str, Run]:
    """The engines that answer. Only the best counts, so each is stopped once it has taken longer than another."""
    runs: dict[str, Run] = {}
    for engine in ENGINES:
        limit = min((run.seconds for run in runs.values()), default=0.0)
        host = [sys.executable, __file__, str(root), "--host", str(CASES.index(case)), engine, str(limit)]
        if (answer := last_json(host)) is not None:
            report, peak = answer
            runs[engine] = Run(report["value"], report["seconds"], peak - report["idle"])
    return runs if "sparse" in runs else sys.exit(f"Storm failed on {case.title}")


def host_storm(root: Path, case: Case, engine: str, limit: float) -> None:
    """Runs in a process of its own, so that its peak memory is that of one case. A limit of 0 is none."""
    import resource
    import signal

    import stormpy  # type: ignore[import-not-found, import-untyped, unused-ignore]

    idle = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    model_file, property_file = case.files(root)
    signal.setitimer(signal.ITIMER_REAL, limit)
    start = time.perf_counter()
    program = stormpy.parse_prism_program(model_file, prism_compatibility=True)
    text = Path(property_file).read_text(encoding="utf-8-sig")
    properties = stormpy.parse_properties(text, program, property_filter=[case.name])
    if case.constants:
        program, properties = stormpy.instantiate_constants(program, case.constants, properties)
    model = (stormpy.build_model if engine == "sparse" else stormpy.build_symbolic_model)(program, properties)
    if engine == "bisimulation":
        quotient = stormpy.transformations.QuotientFormat.SPARSE
        model = stormpy.transformations.perform_bisimulation(model, properties, quotient_format=quotient)
    if engine == "hybrid":
        sound = stormpy.environments.sound()
        values = stormpy.model_checking(model, properties[0], engine=stormpy.Engine.HYBRID, environment=sound)
        value = float(stormpy.filter_initial_states(values, model).get_max())
    else:
        values = stormpy.model_checking(model, properties[0], only_initial_states=True)
        value = max(float(values.get_value(state)) for state in model.initial_states)
    signal.setitimer(signal.ITIMER_REAL, 0)
    print("\n" + json.dumps({"value": value, "seconds": time.perf_counter() - start, "idle": idle}))


def storm_runs(root: Path, case: Case, record: Path | None) -> dict[str, Run]:
    """Those in the record, or else new ones, which are added to it."""
    known = json.loads(record.read_text()) if record and record.exists() else {}
    if case.title not in known:
        known[case.title] = {engine: asdict(run) for engine, run in run_storm(root, case).items()}
        if record:
            record.write_text(json.dumps(known, indent=1))
    return {engine: Run(**run) for engine, run in known[case.title].items()}


def compare(binary: str, root: Path, cases: list[Case], record: Path | None) -> bool:
    ours = "pebmc s | One thread | `--no-reduce`"
    print(f"| Case | {ours} | Sparse Storm s | Ratio | Best engine | s | Ratio | pebmc MB | Sparse MB |")
    print("|---|--:|--:|--:|--:|--:|---|--:|--:|--:|--:|")
    ratios: list[tuple[float, ...]] = []
    agreed = True
    for case in cases:
        storm = storm_runs(root, case, record)
        sparse, (engine, best) = storm["sparse"], min(storm.items(), key=lambda item: item[1].seconds)
        usual = sorted((run_pebmc(binary, root, case) for _ in range(3)), key=lambda run: run.seconds)[1]
        runs = [usual, *(run_pebmc(binary, root, case, flags) for flags in (("--threads", "1"), ("--no-reduce",)))]
        if any(abs(run.value - sparse.value) > AGREEMENT * abs(sparse.value) for run in runs):
            print(f"{case.title}: pebmc says {[run.value for run in runs]}, Storm {sparse.value}", file=sys.stderr)
            agreed = False
        faster = [sparse.seconds / run.seconds for run in runs]
        ratios.append((*faster, best.seconds / usual.seconds, usual.megabytes / sparse.megabytes))
        cells = [case.title, *(f"{run.seconds:.2f}" for run in runs), f"{sparse.seconds:.2f}", f"{faster[0]:.1f}"]
        cells += [engine, f"{best.seconds:.2f}", f"{best.seconds / usual.seconds:.1f}"]
        print(f"| {' | '.join(cells)} | {usual.megabytes:.0f} | {sparse.megabytes:.0f} |", flush=True)
    mean, alone, unreduced, against_best, memory = (statistics.geometric_mean(column) for column in zip(*ratios))
    means = f"{alone:.1f} times | {unreduced:.1f} times | | {mean:.1f} | | | {against_best:.1f}"
    print(f"| Geometric mean | | {means} | {memory:.2f} of Storm's | |")
    return agreed


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("benchmarks", type=Path, help="the folder that holds ctmc/, dtmc/ and mdp/")
    parser.add_argument("--pebmc", default="target/release/pebmc", help="the binary to time")
    parser.add_argument("--only", default="", help="run the cases whose title contains this")
    parser.add_argument("--record", type=Path, help="keep Storm's figures in this file, and use those that it has")
    parser.add_argument("--host", nargs=3, help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.host:
        position, engine, limit = arguments.host
        host_storm(arguments.benchmarks, CASES[int(position)], engine, float(limit))
        return 0
    cases = [case for case in CASES if arguments.only in case.title]
    if not cases:
        parser.error(f"no case has {arguments.only!r} in its title")
    return 0 if compare(arguments.pebmc, arguments.benchmarks, cases, arguments.record) else 1


if __name__ == "__main__":
    sys.exit(main())
