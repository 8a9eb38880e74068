//! What the launcher of an MPI job says of it in the environment, which can be read without the library.

/// The variables in which the launchers of Open MPI, of MPICH and Intel MPI, and of MVAPICH give the count of ranks.
const SIZES: [&str; 3] = ["OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "MV2_COMM_WORLD_SIZE"];

/// A variable, as `NAME=value`, which shows that this process was launched as one of several.
pub(super) fn evidence_of_peers() -> Option<String> {
    let number = |name: &str| std::env::var(name).ok()?.trim().parse::<u64>().ok();
    let above = |name: &str, alone: u64| number(name).filter(|it| *it > alone).map(|it| format!("{name}={it}"));
    if SIZES.iter().any(|name| number(name).is_some()) {
        // An mpiexec under Slurm starts its helpers with srun, whose count then says nothing of the ranks.
        SIZES.iter().find_map(|name| above(name, 1))
    } else {
        above("SLURM_STEP_NUM_TASKS", 1).or_else(|| above("PMIX_RANK", 0))
    }
}
