//! The `meshloom` command: arguments in, report out.

mod args;
mod commands;
mod execute;
mod fields;
mod job;
mod mesh_types;
mod outline;
mod report;
mod task;
mod terminal;

use std::process::ExitCode;

use meshloom::Communicator;

use commands::Command;

const BAD_USAGE: u8 = 2;

fn main() -> ExitCode {
    // MPI starts before the arguments are parsed, so that even a usage error is printed only once.
    #[cfg(feature = "mpi")]
    let comm = match meshloom::Mpi::world() {
        Ok(comm) => comm,
        Err(error) => {
            terminal::complain("error", &error);
            return ExitCode::FAILURE;
        }
    };
    #[cfg(not(feature = "mpi"))]
    let comm = {
        warn_of_launcher();
        meshloom::Serial
    };
    run(&comm)
}

/// Every rank gets the same outcome, and the first one tells it.
fn run(comm: &dyn Communicator) -> ExitCode {
    let reports = comm.rank() == 0;
    let command = match Command::from_arguments() {
        Ok(command) => command,
        Err(usage) => {
            let _ = reports.then(|| usage.print());
            return if usage.use_stderr() { BAD_USAGE.into() } else { ExitCode::SUCCESS };
        }
    };
    match command.run(comm).and_then(|text| if reports { terminal::print(&text) } else { Ok(()) }) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            if reports {
                terminal::complain("error", &error);
            }
            ExitCode::FAILURE
        }
    }
}

/// Under `mpirun`, a build without MPI would do all the work once on each rank.
#[cfg(not(feature = "mpi"))]
fn warn_of_launcher() {
    let is_second = |name| std::env::var_os(name).is_some_and(|rank| rank == "1");
    if ["OMPI_COMM_WORLD_RANK", "PMI_RANK"].into_iter().any(is_second) {
        let text = "this build has no MPI, so each rank runs alone; build with `--features mpi`";
        terminal::complain("warning", &text);
    }
}
