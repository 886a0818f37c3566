//! A scratch folder with a small world in it, and the command run from there.

use std::collections::BTreeMap;
use std::fs;
use std::path::PathBuf;
use std::process::{Child, Command, Output, Stdio};
use std::time::Duration;

use serde_json::Value;

/// A short run in the scratch folder's world.
pub const ROOM: &str = "explore room.sdf --profile paper --planner pps1";
/// A run that goes on until it is stopped, and saves all the time.
pub const ENDLESS: &str = "explore room.sdf --profile paper --planner pps1 --set robot.max_speed_m_s=0.02 \
                           --set sim.period_s=0.005 --set sim.range_m=1.5 --set checkpoint.period_s=0.001";

/// A room of 10 m by 3 m with two reflective posts.
pub const ROOM_SDF: &str = include_str!("../../fixtures/room.sdf");

pub struct Desk(tempfile::TempDir);

/// How a command ended.
#[derive(Debug)]
pub struct Ended {
    pub status: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl From<Output> for Ended {
    fn from(output: Output) -> Self {
        let [stdout, stderr] = [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
        Self { status: output.status.code(), stdout, stderr }
    }
}

impl Ended {
    #[track_caller]
    pub fn succeeded(self) -> Self {
        assert_eq!(self.status, Some(0), "{self:#?}");
        self
    }

    /// Checks the status, and that the message holds each of some words.
    #[track_caller]
    pub fn failed(&self, status: i32, words: &[&str]) {
        let is_named = words.iter().all(|word| self.stderr.contains(word));
        assert!(self.status == Some(status) && is_named, "expected {status} with {words:?}: {self:#?}");
        assert!(self.stderr.len() < 2000, "the message has {} bytes", self.stderr.len());
    }
}

/// A command in the background. It does not outlive its test.
pub struct Running(Option<Child>);

impl Running {
    pub fn wait_until(&mut self, condition: impl Fn() -> bool) {
        while !condition() {
            if self.0.as_mut().unwrap().try_wait().unwrap().is_some() {
                panic!(
                    "it ended too soon: {:#?}",
                    Ended::from(self.0.take().unwrap().wait_with_output().unwrap())
                );
            }
            std::thread::sleep(Duration::from_micros(200));
        }
    }

    /// Sends a signal such as `INT`, and waits for the end.
    pub fn signal(mut self, name: &str) -> Ended {
        let child = self.0.take().unwrap();
        let sent = Command::new("sh").args(["-c", &format!("kill -{name} {}", child.id())]).status();
        assert!(sent.unwrap().success());
        child.wait_with_output().unwrap().into()
    }
}

/// SIGKILL.
impl Drop for Running {
    fn drop(&mut self) {
        if let Some(child) = &mut self.0 {
            let _ = (child.kill(), child.wait());
        }
    }
}

impl Desk {
    pub fn new() -> Self {
        let desk = Self(tempfile::tempdir().unwrap());
        desk.write("room.sdf", ROOM_SDF);
        desk
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, bytes: impl AsRef<[u8]>) {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), bytes).unwrap();
    }

    pub fn bytes(&self, name: &str) -> Vec<u8> {
        fs::read(self.path(name)).unwrap()
    }

    pub fn text(&self, name: &str) -> String {
        String::from_utf8(self.bytes(name)).unwrap()
    }

    pub fn summary(&self, folder: &str) -> Value {
        serde_json::from_slice(&self.bytes(&format!("{folder}/summary.json"))).unwrap()
    }

    /// One number of a run's summary.
    pub fn figure(&self, folder: &str, field: &str) -> f64 {
        self.summary(folder)[field].as_f64().unwrap()
    }

    /// The rows of a CSV file, by their headings.
    pub fn table(&self, name: &str) -> Vec<BTreeMap<String, String>> {
        csv::Reader::from_path(self.path(name)).unwrap().deserialize().map(Result::unwrap).collect()
    }

    /// The files directly in a folder, by name.
    pub fn files(&self, folder: &str) -> BTreeMap<String, Vec<u8>> {
        let entries = fs::read_dir(self.path(folder)).unwrap().map(Result::unwrap);
        let read =
            |entry: fs::DirEntry| Some((entry.file_name().into_string().ok()?, fs::read(entry.path()).ok()?));
        entries.filter_map(read).collect()
    }

    /// The command with some arguments as a shell reads them, after some commands of that shell.
    fn command(&self, before: &str, arguments: &str) -> Command {
        let mut command = Command::new("bash");
        command.args(["-c", &format!("{before}\nexec \"$0\" {arguments}"), env!("CARGO_BIN_EXE_siren")]);
        command.current_dir(self.0.path()).stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::piped());
        command
    }

    pub fn siren(&self, arguments: &str) -> Ended {
        self.command("", arguments).output().unwrap().into()
    }

    /// Runs it with this folder as its home, and with some assignments as its only paths to models.
    pub fn siren_at_home(&self, variables: &str, arguments: &str) -> Ended {
        let clean = "unset ${!GZ_*} ${!IGN_*} ${!GAZEBO_*} SDF_PATH XDG_CACHE_HOME";
        self.command(&format!("{clean}; export HOME=\"$PWD\" {variables}"), arguments)
            .output()
            .unwrap()
            .into()
    }

    /// Runs it under `ulimit` with some flags.
    pub fn siren_within(&self, limits: &str, arguments: &str) -> Ended {
        self.command(&format!("ulimit -c 0 {limits} || exit 99"), arguments).output().unwrap().into()
    }

    pub fn start(&self, arguments: &str) -> Running {
        Running(Some(self.command("", arguments).spawn().unwrap()))
    }
}
