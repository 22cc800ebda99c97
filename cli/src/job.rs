//! One run of a command: its stages with their times, and the stages that all commands share.

use std::{collections::BTreeSet, fs, path::Path, time::Instant};

use indicatif::ProgressBar;
use meshloom::comm::Network;
use meshloom::io::{self, MeshFile};
use meshloom::partition::{Options, Partitioner};
use meshloom::prelude::*;
use meshloom::{Error, ErrorKind, Placement, Result};

use crate::args::{Shared, Steps, spelling};
use crate::outline::Outline;
use crate::report::{Report, Stage, Step, counted};
use crate::terminal;

/// One type for every communicator, so that the algorithms are compiled once.
pub type Parts<'a, T> = Distributed<T, &'a dyn Communicator>;

/// The type of a mesh that is only to be dealt out into parts of type `T`. It leaves out the edges
/// and faces, which each part makes for itself.
pub type Whole<T> =
    Reduced<<T as Topology>::Family, <T as Topology>::Space, <T as Topology>::Storage>;

/// An empty part takes a few kilobytes, so a mistyped count could take all memory.
const MOST_SPARE_PARTS: u64 = 1 << 16;

pub struct Job<'a> {
    pub comm: &'a dyn Communicator,
    pub shared: Shared,
    /// Parsed and not yet built, in the order of the arguments.
    files: Vec<(&'a Path, MeshFile)>,
    steps: Vec<Step>,
    started: Instant,
    progress: ProgressBar,
    /// With `--step all`: the time step at hand, and the time to write for each.
    series: Option<(usize, Vec<f64>)>,
    /// The notes on files so far, which later time steps would repeat.
    told: BTreeSet<String>,
    /// The parts to split an input of one part into while it is read in shares.
    split: Option<usize>,
}

impl<'a> Job<'a> {
    /// Starts the threads and parses the inputs.
    pub fn open(comm: &'a dyn Communicator, outline: &Outline<'a>, bisects: bool) -> Result<Self> {
        let &Outline { shared, ref inputs, output, stages } = outline;
        let partitioning = if shared.parts.is_some() { 2 * inputs.len().max(1) } else { 0 };
        let stages = stages + 2 * inputs.len() + partitioning + usize::from(output.is_some());
        let progress =
            if comm.rank() == 0 { terminal::progress(stages) } else { ProgressBar::hidden() };
        let (files, steps, series, told) = Default::default();
        let started = Instant::now();
        let mut job =
            Self { comm, shared, files, steps, started, progress, series, told, split: None };
        if bisects && job.on_any_rank(inputs.iter().all(|path| io::has_ranges(path)))? {
            job.split =
                shared.parts.filter(|&parts| (2..=MOST_SPARE_PARTS).contains(&(parts as u64)));
        }
        #[cfg(feature = "rayon")]
        job.start_threads()?;
        match shared.files.step.unwrap_or(Steps::One(io::Step::Last)) {
            Steps::One(step) => job.read(inputs, step)?,
            Steps::All => job.start_series(outline)?,
        }
        Ok(job)
    }

    /// The `step` is that of the first input.
    fn read(&mut self, inputs: &[&'a Path], mut step: io::Step) -> Result<()> {
        for &path in inputs {
            let (comm, options) = (self.comm, self.shared.files.reading(std::mem::take(&mut step)));
            let options = self.split.into_iter().fold(options, io::ReadOptions::split_into);
            let file =
                self.stage(Stage::Read, || MeshFile::open_distributed_with(&comm, path, &options))?;
            self.tell(path, file.notices());
            self.files.push((path, file));
        }
        Ok(())
    }

    fn start_series(&mut self, outline: &Outline<'a>) -> Result<()> {
        let refuse = |text| Err(Error::new(ErrorKind::Argument, format!("--step all {text}")));
        let (Some(&input), Some(output)) = (outline.inputs.first(), outline.output) else {
            return refuse(
                "needs a mesh to read, and an output that holds time steps, such as .pvd",
            );
        };
        let is_input =
            fs::canonicalize(output).is_ok_and(|own| fs::canonicalize(input).ok() == Some(own));
        self.agree(if is_input {
            refuse("cannot write to the file that it reads")
        } else {
            Ok(())
        })?;
        self.read(&outline.inputs, io::Step::Index(0))?;
        let mut times = self.files[0].1.times().to_vec();
        if !times.is_sorted_by(|a, b| a < b) {
            self.warn(&format!(
                "{}: its times do not rise, so each step's number is its time",
                input.display()
            ));
            times = (0..times.len()).map(|step| step as f64).collect();
        }
        self.series = (!times.is_empty()).then_some((0, times));
        Ok(())
    }

    /// Parses the inputs again if `--step all` has another time step to run, and tells if so.
    pub fn next_step(&mut self, outline: &Outline<'a>) -> Result<bool> {
        let Some((step, _)) = self.series.as_mut().filter(|own| own.0 + 1 < own.1.len()) else {
            return Ok(false);
        };
        *step += 1;
        self.progress.set_position(0);
        self.files.clear();
        let step = io::Step::Index(*step);
        self.read(&outline.inputs, step).map(|()| true)
    }

    #[cfg(feature = "rayon")]
    fn start_threads(&self) -> Result<()> {
        // Ranks usually fill the cores already. To rayon, zero means one thread for each core.
        let threads = self.shared.threads.unwrap_or(usize::from(self.comm.size() > 1));
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).use_current_thread();
        let refused = |cause| Error::new(ErrorKind::Io, format!("cannot start threads: {cause}"));
        self.agree(pool.build_global().map_err(refused))
    }

    pub fn files(&self) -> &[(&'a Path, MeshFile)] {
        &self.files
    }

    /// Makes a failure on one rank a failure on all.
    pub fn agree<V>(&self, result: Result<V>) -> Result<V> {
        Network::new(self.comm, &Placement::blocks(1, self.comm.size())).agree(result)
    }

    fn on_any_rank(&self, flag: bool) -> Result<bool> {
        Network::new(self.comm, &Placement::blocks(1, self.comm.size())).any(flag)
    }

    /// Runs `work`, with its name on the progress bar and its time in the report.
    pub fn stage<V>(&mut self, stage: Stage, work: impl FnOnce() -> Result<V>) -> Result<V> {
        let start = self.begin(stage);
        let result = work();
        self.end(stage, start);
        result
    }

    // These two are apart from `stage`, which is compiled for each call and each type of mesh.
    #[inline(never)]
    fn begin(&self, stage: Stage) -> Instant {
        self.progress.set_message(stage.name());
        Instant::now()
    }

    #[inline(never)]
    fn end(&mut self, stage: Stage, start: Instant) {
        self.steps.push(Step {
            stage,
            seconds: start.elapsed().as_secs_f64(),
            note: String::new(),
        });
        self.progress.inc(1);
    }

    /// For a long stage to say on the progress bar how far it is, from any thread.
    pub fn status(&self) -> impl Fn(String) + Sync + use<> {
        let bar = self.progress.clone();
        move |text| bar.set_message(text)
    }

    /// Says what the last stage did.
    pub fn note(&mut self, note: String) {
        if let Some(step) = self.steps.last_mut() {
            step.note = note;
        }
    }

    pub fn warn(&self, text: &str) {
        if self.comm.rank() == 0 {
            self.progress.suspend(|| terminal::complain("note", &text));
        }
    }

    /// Builds the next input, with the parts that its file has.
    pub fn build<T: Topology>(&mut self) -> Result<Parts<'a, T>> {
        let ((_, file), comm) = (self.files.remove(0), self.comm);
        let mesh = self.stage(Stage::Build, || file.build_distributed(comm))?;
        let (topology, parts) = (spelling(self.shared.topology), mesh.part_count() as u64);
        self.note(format!("{topology} topology, {}", counted(parts, "part")));
        Ok(mesh)
    }

    /// Whether the next input has one part, and will be built in those of `--parts`.
    pub fn is_split(&self) -> bool {
        self.split.is_some() && self.files[0].1.part_count() == 1
    }

    /// Whether the next input has one part and is to get more. It is then built as a [`Whole`] and
    /// [dealt out](Self::deal).
    pub fn is_to_be_dealt(&self, is_assigned: bool) -> bool {
        self.files[0].1.part_count() == 1 && (is_assigned || self.shared.parts > Some(1))
    }

    /// Builds the next input, with the parts that `--parts` asks for.
    pub fn load<T: Topology>(&mut self) -> Result<Parts<'a, T>> {
        if const { T::DIMENSION > 1 } && self.is_to_be_dealt(false) {
            let (whole, parts) = (self.build::<Whole<T>>()?, self.shared.parts.unwrap_or(1));
            let plan = self.plan(&whole, (&Rib, "rib"), parts, &Options::default())?;
            return self.deal(whole, plan);
        }
        let mut mesh = self.build()?;
        self.divide(&mut mesh).map(|()| mesh)
    }

    /// Carries out `--parts`, for a command that offers no choice of method.
    pub fn divide<T: Topology>(&mut self, mesh: &mut Parts<T>) -> Result<()> {
        let Some(parts) = self.shared.parts else { return Ok(()) };
        let plan = self.plan(mesh, (&Rib, "rib"), parts, &Options::default())?;
        self.migrate(mesh, plan)
    }

    pub fn plan<T: Topology>(
        &mut self,
        mesh: &Parts<T>,
        (method, name): (&dyn Partitioner, &str),
        parts: usize,
        options: &Options,
    ) -> Result<Plan> {
        self.check_part_count(mesh, parts)?;
        let plan = self.stage(Stage::Partition, || mesh.plan_partition(method, parts, *options))?;
        self.note(format!("{} by {name}", counted(parts as u64, "part")));
        Ok(plan)
    }

    pub fn migrate<T: Topology>(&mut self, mesh: &mut Parts<T>, plan: Plan) -> Result<()> {
        self.stage(Stage::Migrate, || mesh.migrate(&plan).and_then(|()| mesh.compact().map(drop)))
    }

    pub fn deal<T: Topology>(
        &mut self,
        whole: Parts<'a, Whole<T>>,
        plan: Plan,
    ) -> Result<Parts<'a, T>> {
        self.stage(Stage::Migrate, || meshloom::migrate_into(whole, plan))
    }

    pub fn check_part_count<T: Topology>(&self, mesh: &Parts<T>, parts: usize) -> Result<()> {
        if parts as u64 > MOST_SPARE_PARTS {
            let cells = mesh.count(T::DIMENSION)?;
            if parts as u64 > cells + MOST_SPARE_PARTS {
                let text = format!("{parts} parts are too many for {}", counted(cells, "cell"));
                return Err(Error::new(ErrorKind::Argument, text));
            }
        }
        Ok(())
    }

    pub fn save<T: Topology>(&mut self, mesh: &Parts<T>, path: Option<&Path>) -> Result<()> {
        let Some(path) = path else { return Ok(()) };
        let options = self.write_options();
        let notices =
            self.stage(Stage::Write, || io::write_distributed_with(mesh, path, &options))?;
        self.tell(path, &notices);
        Ok(())
    }

    fn write_options(&self) -> io::WriteOptions {
        let options = self.shared.files.writing();
        match &self.series {
            None => options,
            Some((0, times)) => options.first_step(times[0]),
            Some((step, times)) => options.append_step(times[*step]),
        }
    }

    /// Names the file of the last stage, and what was left out in reading or writing it.
    fn tell(&mut self, path: &Path, notices: &[String]) {
        self.note(path.display().to_string());
        for notice in notices.iter().map(|notice| format!("{}: {notice}", path.display())) {
            if self.told.insert(notice.clone()) {
                self.warn(&notice);
            }
        }
    }

    /// Renders the report, with the time that each stage took on its slowest rank.
    pub fn close(mut self, report: &Report) -> Result<String> {
        if self.shared.json {
            // Between the stages, nearly all time goes to the figures of the report.
            let staged: f64 = self.steps.iter().map(|step| step.seconds).sum();
            let seconds = (self.started.elapsed().as_secs_f64() - staged).max(0.0);
            self.steps.push(Step { stage: Stage::Report, seconds, note: String::new() });
        }
        let own: Vec<f64> = self.steps.iter().map(|step| step.seconds).collect();
        let longer = |a: Vec<f64>, b: Vec<f64>| a.iter().zip(b).map(|(a, b)| a.max(b)).collect();
        let placement = Placement::blocks(1, self.comm.size());
        let slowest = Network::new(self.comm, &placement).reduce(own, longer)?;
        self.steps.iter_mut().zip(slowest).for_each(|(step, seconds)| step.seconds = seconds);
        debug_assert!(self.progress.length().is_none_or(|all| all == self.progress.position()));
        Ok(if self.shared.json { report.json(&self.steps) } else { report.table(&self.steps) })
    }
}
