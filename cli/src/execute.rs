//! From the files of a command to the mesh type that it runs on.

use meshloom::{Communicator, Result};

use crate::{job::Job, mesh_types::run_on, task::Task};

/// Runs `task` and renders its report.
pub fn execute(task: &impl Task, comm: &dyn Communicator) -> Result<String> {
    task.prepare()?;
    let mut job = Job::open(comm, &task.outline(), task.bisects())?;
    loop {
        let cells = task.cells(job.files())?;
        let report = run_on(task, cells, &mut job)?;
        if !job.next_step(&task.outline())? {
            return job.close(&report);
        }
    }
}
