"""Whether each solver's kernel compiles for ARM. Nothing is run there.

python -m experiments.arm

Numba's code for a plain processor of this machine's kind goes through LLVM's AArch64 back end.
"""

import os
import re
import tempfile

TRIPLE = "aarch64-unknown-linux-gnu"
INSTANCES = {"mkp": "mkp-5x100-0.25-1", "scp": "scp-50x200-0.1-1"}


def main() -> None:
    with tempfile.TemporaryDirectory() as cache:  # a kernel from a cache has no code to look at
        os.environ |= {"NUMBA_CPU_NAME": "generic", "NUMBA_CPU_FEATURES": ""}
        os.environ["NUMBA_CACHE_DIR"] = cache
        from llvmlite import binding  # Numba reads those variables as it is imported

        import instances
        from solvers import registry
        from solvers.kernel.running import warm_up

        binding.initialize_all_targets()
        binding.initialize_all_asmprinters()
        machine = binding.Target.from_triple(TRIPLE).create_target_machine(features="+neon")
        for solver in map(registry.get, registry.NAMES):
            setup = solver.set_up(instances.load(INSTANCES[solver.problem]), solver.complete({}))
            warm_up(setup)
            *_, code = setup.kernel._dispatcher.inspect_llvm().values()
            module = binding.parse_assembly(re.sub(r'"target-\w+"="[^"]*"', "", code))
            module.triple = TRIPLE
            module.data_layout = str(machine.target_data)
            vector = re.findall(r"\bv\d+\.\d+[bhsd]", machine.emit_assembly(module))
            print(f"{solver.name}: compiled, with {len(vector):,} uses of NEON's registers")


if __name__ == "__main__":
    main()
