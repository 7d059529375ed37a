//! The line of code that makes a failure recur.

use std::time::Duration;

use histcheck_interleave::{Detectors, Found, Halt};

use super::Interleaved;
use super::program::Scenarios;
use super::searches::Searches;
use crate::failure::AnyFailure;
use crate::report::{Invocation, Replay};
use crate::settings::{DEFAULT_SCENARIOS, Settings};
use histcheck_core::Progress;

/// How long a line gets to fail again before it is printed.
const REPLAY_FOR: Duration = Duration::from_secs(2);

/// It has the settings without which a failure may not recur, or another may come first.
pub(super) fn invocation(settings: &Settings) -> Invocation {
    let Detectors { races, use_after_free, weak_memory, leaks, allowed_races } =
        &settings.detectors;
    let calls = [
        (!races).then(|| ".data_races(false)".into()),
        (!use_after_free).then(|| ".use_after_free(false)".into()),
        (!weak_memory).then(|| ".weak_memory(false)".into()),
        leaks.then(|| ".leaks(true)".into()),
        match settings.progress {
            Progress::Blocking => None,
            Progress::ObstructionFree => Some(".obstruction_free()".into()),
            Progress::LockFree => Some(".lock_free()".into()),
            Progress::WaitFree => Some(format!(".wait_free({})", settings.most_steps)),
        },
        settings.seed.filter(|&seed| seed != 0).map(|seed| format!(".seed({seed})")),
    ];
    let allowed = allowed_races.iter().map(|name| format!(".allow_races_in({name:?})"));
    let calls = calls.into_iter().flatten().chain(allowed).collect();
    Invocation {
        progress: settings.progress,
        ..Invocation::new("interleave", settings.condition, String::new(), calls)
    }
}

/// A failure that needs what earlier executions have left behind, in statics or thread-locals, is
/// replayed with all of them.
pub(super) fn choose(
    invocation: &mut Invocation,
    settings: &Settings,
    found: &Found<AnyFailure>,
    run: Option<&Interleaved>,
) {
    let schedule = found.plan.to_string();
    if fails_again(settings, &found.failure, &schedule) {
        invocation.same_scenarios = format!(".scenario({})", found.failure.scenario);
        if !schedule.is_empty() {
            invocation.settings += &format!(".schedule({schedule:?})");
        }
    } else if let Some(run) = run.filter(|run| run.executions > 1) {
        invocation.same_scenarios = whole_search(settings, run.elapsed);
        invocation.replay = Replay::Run;
    } else {
        invocation.replay = Replay::None;
    }
}

/// Does what the line does, on threads that have no past.
fn fails_again(settings: &Settings, failure: &AnyFailure, schedule: &str) -> bool {
    let Settings { subject, known, seed, condition, patience, detectors, .. } = settings.clone();
    let (scenario, schedule) = (Some(failure.scenario.clone()), Some(schedule.into()));
    let Settings { progress, most_steps, classifies, .. } = *settings;
    let defaults = Settings {
        timeout: Some(REPLAY_FOR),
        progress,
        most_steps,
        classifies,
        ..Settings::new(subject)
    };
    let replay =
        Settings { known, scenario, schedule, seed, condition, patience, detectors, ..defaults };
    let Ok(mut searches) = Searches::new(&replay) else { return false };
    let ended = Scenarios::run(&replay, |executor| searches.run(executor));
    matches!(ended, Ok(Err(Halt::Found(again))) if again.failure.finding.name() == failure.finding.name())
}

/// The method calls that give the same executions again, with time to spare for those that took `elapsed`.
fn whole_search(settings: &Settings, elapsed: Duration) -> String {
    let ample = format!("Duration::from_secs({})", 10 * (elapsed.as_secs() + 1));
    let most = |most: Option<usize>| most.map_or("None".into(), |most| most.to_string());
    let calls = [
        settings.scenario.as_ref().map(|scenario| format!(".scenario({scenario})")),
        settings.schedule.as_ref().map(|schedule| format!(".schedule({schedule:?})")),
        settings.threads.map(|threads| format!(".threads({threads})")),
        settings.calls.map(|calls| format!(".calls({calls})")),
        settings.setup_calls.map(|calls| format!(".setup_calls({calls})")),
        (settings.most_scenarios != Some(DEFAULT_SCENARIOS))
            .then(|| format!(".scenarios({})", most(settings.most_scenarios))),
        settings.preemptions.map(|bound| format!(".preemptions({})", most(bound))),
        settings.timeout.map(|_| format!(".timeout({ample})")),
        Some(format!(".duration({ample})")),
    ];
    calls.into_iter().flatten().collect()
}
