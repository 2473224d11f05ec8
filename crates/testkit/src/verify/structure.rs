//! A row of the table: a structure, and the checks that it joins.

use std::fmt;

use crate::verify::run::{self, Check, Settings};
use crate::verify::spec::{Checkable, Spec};

/// A closure with a name.
pub(crate) type FreeForm = (&'static str, Box<dyn Fn() + Send + Sync>);

/// A [`Spec`], whatever its model.
trait Calls: Send + Sync {
    fn has_kinds(&self) -> bool;
    fn claims_progress(&self) -> bool;
    #[cfg(loom)]
    fn cases(&'static self, settings: &'static Settings) -> Vec<crate::verify::explore::Case>;
    #[cfg(all(cas_steps, not(loom)))]
    fn histories(&self, settings: &Settings);
    #[cfg(all(cas_steps, not(loom)))]
    fn progress(&'static self, settings: &'static Settings);
}

impl<M: Checkable> Calls for Spec<M> {
    fn has_kinds(&self) -> bool {
        !self.kinds.is_empty()
    }

    fn claims_progress(&self) -> bool {
        self.kinds.iter().any(|kind| kind.lock_free)
    }

    #[cfg(loom)]
    fn cases(&'static self, settings: &'static Settings) -> Vec<crate::verify::explore::Case> {
        crate::verify::outcome::cases(self, settings)
    }

    #[cfg(all(cas_steps, not(loom)))]
    fn histories(&self, settings: &Settings) {
        crate::verify::histories::check(self, settings);
    }

    #[cfg(all(cas_steps, not(loom)))]
    fn progress(&'static self, settings: &'static Settings) {
        crate::verify::progress::check(self, settings);
    }
}

/// A structure to verify.
#[must_use]
pub struct Structure {
    pub(crate) name: &'static str,
    specs: Vec<Box<dyn Calls>>,
    models: Vec<FreeForm>,
    scenarios: Vec<(FreeForm, usize)>,
    controls: Vec<(Check, &'static str)>,
}

impl Structure {
    /// `name` is the type's. Tests in a module or file of that name, in snake case, join its row.
    pub fn new(name: &'static str) -> Self {
        Self {
            name,
            specs: Vec::new(),
            models: Vec::new(),
            scenarios: Vec::new(),
            controls: Vec::new(),
        }
    }

    /// Joins loom, histories and progress with the calls of `spec`.
    ///
    /// A structure may have several: for other capacities, or for calls that need not all be mixed.
    pub fn spec<M: Checkable>(mut self, spec: Spec<M>) -> Self {
        self.specs.push(Box::new(spec));
        self
    }

    /// Adds a free-form loom model. It starts threads with [`join`](crate::verify::join).
    pub fn loom_test(
        mut self,
        name: &'static str,
        model: impl Fn() + Send + Sync + 'static,
    ) -> Self {
        self.models.push((name, Box::new(model)));
        self
    }

    /// Adds a free-form check on real threads, which runs `rounds` times among the histories.
    pub fn stress_test(
        mut self,
        name: &'static str,
        rounds: usize,
        scenario: impl Fn() + Send + Sync + 'static,
    ) -> Self {
        self.scenarios.push(((name, Box::new(scenario)), rounds));
        self
    }

    /// Makes the structure a control: `check` must fail, with `text` in its message.
    pub fn must_fail(mut self, check: Check, text: &'static str) -> Self {
        self.controls.push((check, text));
        self
    }

    /// Makes a blocking structure a control: the progress check must report it as blocked.
    pub fn must_block(self) -> Self {
        self.must_fail(Check::Progress, "blocked")
    }

    pub(crate) fn control(&self, check: Check) -> Option<&'static str> {
        let mut controls = self.controls.iter();
        controls.find_map(|(it, text)| (*it == check).then_some(*text))
    }

    /// Why `check` does not apply, if it does not.
    pub(crate) fn why_not(&self, check: Check) -> Option<&'static str> {
        let no_kinds: bool = !self.specs.iter().any(|spec| spec.has_kinds());
        match check {
            _ if self.control(check).is_some() => None,
            Check::Loom if self.specs.is_empty() && self.models.is_empty() => {
                Some("it has no loom model")
            }
            Check::Histories if no_kinds && self.scenarios.is_empty() => {
                Some("it has no calls to generate")
            }
            Check::Progress if no_kinds => Some("it has no calls to generate"),
            Check::Progress if !self.specs.iter().any(|spec| spec.claims_progress()) => {
                Some("no call claims to be lock-free")
            }
            _ => None,
        }
    }

    pub(crate) fn run(&'static self, check: Check, settings: &'static Settings) {
        match check {
            #[cfg(loom)]
            Check::Loom => {
                use crate::verify::explore::{self, Case};
                let mut cases: Vec<Case> = self.models.iter().map(Case::free_form).collect();
                cases.extend(self.specs.iter().flat_map(|spec| spec.cases(settings)));
                explore::check(cases, settings);
            }
            #[cfg(all(cas_steps, not(loom)))]
            Check::Histories => {
                crate::verify::histories::start_watchdog(settings);
                crate::verify::histories::scenarios(&self.scenarios, settings);
                for spec in self.specs.iter().filter(|_| settings.scenario.is_empty()) {
                    spec.histories(settings);
                }
            }
            #[cfg(all(cas_steps, not(loom)))]
            Check::Progress => {
                for spec in &self.specs {
                    if spec.claims_progress() || settings.control {
                        spec.progress(settings);
                    }
                }
            }
            _ => run::fail(format_args!(
                "this build cannot run {check:?} on {}",
                settings.structure
            )),
        }
    }
}

impl fmt::Debug for Structure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name)
    }
}
