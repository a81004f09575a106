//! One symbol's phases and halts.

use firmquote_model::Kind;

use super::outlet::Outlet;
use crate::reading::Result;

#[derive(Clone, Default)]
pub(super) struct Statuses {
    pub(super) is_halted: bool,
    halted_today: bool,
    /// The symbol has had a phase event of its own today.
    has_phases: bool,
    /// The phase that today's latest record named, in a format whose records all name one.
    named_phase: Option<Kind>,
}

impl Statuses {
    pub(super) fn at_midnight(is_halted: bool) -> Self {
        Self { is_halted, ..Self::default() }
    }

    pub(super) fn set(&mut self, kind: Kind, out: &mut Outlet<'_>) -> Result<()> {
        self.has_phases |= kind.is_phase();
        self.halted_today |= kind == Kind::Halt;
        self.is_halted = kind == Kind::Halt || self.is_halted && kind != Kind::Resume;
        out.emit_bare(kind)
    }

    /// Takes the venue's word that the symbol is ready to trade in `phase`.
    pub(super) fn ready(&mut self, phase: Kind, out: &mut Outlet<'_>) -> Result<()> {
        if self.is_halted {
            self.set(Kind::Resume, out)?;
            // As the date's first phase event, an `open` would say that trading had not begun.
            if self.halted_today && !self.has_phases && phase == Kind::Open {
                return Ok(());
            }
        }
        self.set(phase, out)
    }

    /// Takes the phase that a record names. With `ends_halt`, any phase after a halt ends it.
    pub(super) fn name(
        &mut self,
        phase: Kind,
        ends_halt: bool,
        out: &mut Outlet<'_>,
    ) -> Result<()> {
        let before = self.named_phase.replace(phase);
        if ends_halt && phase.is_phase() && before.is_none_or(|before| before == Kind::Halt) {
            self.set(Kind::Resume, out)?;
        }
        if before != Some(phase) {
            self.set(phase, out)?;
        }
        Ok(())
    }
}
