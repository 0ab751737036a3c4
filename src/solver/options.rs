//! Every tuning number of the solver, with its reason. All are assumed: chosen for speed at the accuracy that
//! `docs/accuracy.md` promises, and checked by the search that it describes.

/// Declares a group of options together with its values, so that each number stands beside its reason.
macro_rules! options {
    ($(#[$about:meta] $name:ident { $($(#[$reason:meta])+ $field:ident: $kind:ty = $value:expr,)+ })+) => {$(
        #[$about]
        #[derive(Debug, Clone, Copy)]
        pub struct $name {
            $($(#[$reason])+ pub $field: $kind,)+
        }

        impl $name {
            const VALUES: Self = Self { $($field: $value,)+ };
        }
    )+};
}

/// The options are constants, so that the compiler folds them into the code.
pub const OPTIONS: Options = Options::VALUES;

/// The fast paths, which a test can switch off one by one.
#[derive(Debug, Clone, Copy)]
pub struct Shortcuts {
    pub linear_step: bool,
    pub rate_cache: bool,
    pub tangent_reuse: bool,
}

impl Shortcuts {
    pub const ALL: Self = Self { linear_step: true, rate_cache: true, tangent_reuse: true };
}

options! {
    /// All options.
    Options {
        /// The caller may stop a run after each block of this many steps, which takes about a millisecond.
        steps_between_checks: u64 = 512,
        /// See [`StepOptions`].
        step: StepOptions = StepOptions::VALUES,
        /// See [`LinearOptions`].
        linear: LinearOptions = LinearOptions::VALUES,
        /// See [`CellOptions`].
        cell: CellOptions = CellOptions::VALUES,
        /// See [`QuasiStaticOptions`].
        quasi_static: QuasiStaticOptions = QuasiStaticOptions::VALUES,
        /// See [`EventOptions`].
        events: EventOptions = EventOptions::VALUES,
        /// See [`InputCapacitorOptions`].
        input_capacitor: InputCapacitorOptions = InputCapacitorOptions::VALUES,
        /// See [`ProbeOptions`].
        probe: ProbeOptions = ProbeOptions::VALUES,
        /// See [`CacheOptions`].
        cache: CacheOptions = CacheOptions::VALUES,
        /// See [`EnvelopeOptions`].
        envelope: EnvelopeOptions = EnvelopeOptions::VALUES,
        /// See [`PhaseOptions`].
        phase: PhaseOptions = PhaseOptions::VALUES,
        /// See [`SensitivityOptions`].
        sensitivity: SensitivityOptions = SensitivityOptions::VALUES,
        /// See [`BudgetOptions`].
        budget: BudgetOptions = BudgetOptions::VALUES,
    }

    /// The exponential step and its controller.
    StepOptions {
        /// The error allowed in the currents, relative to those that flow. It is far below any datasheet's spread.
        tolerance: f64 = 1e-5,
        /// The same in a probe, of which only means are ever seen. They are far more accurate than this.
        probe_tolerance: f64 = 2e-4,
        /// The same for the input voltage and the chip's probes, which feed nothing back into the charge. Their
        /// samples are evaluated afresh.
        observer_tolerance: f64 = 5e-4,
        /// The error allowed in the heat, in kelvin at the junction.
        junction_tolerance: f64 = 0.02,
        /// An error of fewer amperes than this is rounding, and never counts.
        min_current: f64 = 1e-13,
        /// The circuit counts as linear while its unknown moves by less than this share of itself.
        straight_within: f64 = 1e-6,
        /// A step of this many seconds is taken whatever its error, which gets past a jump in a source's curve.
        shortest: f64 = 1e-10,
        /// A fit goes this much beyond a predicted crossing, so that the true one lies inside it.
        overshoot: f64 = 1.03,
        /// A curved fit is exact at its end, so it is trusted to place a crossing only from this fraction on.
        trusted_from: f64 = 0.9,
        /// A bend of up to this many tolerances is a parabola to within one, and needs no third point.
        parabolic_below: f64 = 10.0,
        /// A bend of more tolerances than this is rejected, since it could pass through the third point by chance.
        max_bend: f64 = 300.0,
        /// That third point lies at this share of the step, near the largest error of a parabola through 0, 1/2 and 1.
        check_point: f64 = 0.2,
        /// The slope of a chord over fewer amperes than this would be rounding.
        min_chord: f64 = 1e-7,
        /// Refit the step if its error is at most this multiple of the tolerance. A larger one does not converge.
        refit_below: f64 = 3e3,
        /// Refit at most this often before shortening the step.
        max_refits: usize = 2,
        /// Give up after this many tries at one step. From ten years to the shortest step takes far fewer.
        max_attempts: usize = 400,
        /// A step is made this much shorter than its error would just allow, so that few are rejected.
        safety: f64 = 0.92,
        /// Below this many tolerances, an error says little about the next step's.
        slight_error: f64 = 1e-3,
        /// Where the circuit has been straightening, the next step is up to this much longer than its error says.
        max_trend: f64 = 2.5,
        /// The same after the first step in a state that was entered at a sharp bend.
        entry_trend: f64 = 1.8,
    }

    /// The linear step.
    LinearOptions {
        /// Over this share of the fastest time constant, a series of five terms holds the motion to about 1e-8.
        series_span: f64 = 0.1,
        /// If the storage's current changes by less than this share of what has moved its voltage, what that change
        /// does in turn is below the tolerance of a step.
        weak_coupling: f64 = 2e-3,
        /// A bend of this share of the step's tolerance needs nothing to make up for it.
        bend_share: f64 = 0.1,
        /// A guard that may bend must keep this margin, since only its tangent is looked at.
        bent_margin: f64 = 1e-4,
        /// The junction may be off by this many kelvin, which is half of what an exponential step allows.
        junction_error: f64 = 0.01,
        /// The ledger may miss this share of the power into the storage, which keeps it closed to 1e-6.
        ledger_error: f64 = 3e-8,
        /// In a probe, an extreme of the battery's voltage may be missed by this many volts.
        probe_blur: f64 = 1e-4,
        /// A cached linearisation is checked for this many calls of `step` like the first. More would seldom be used.
        steps_ahead: f64 = 4000.0,
        /// If the circuit may bend, it is checked for at most this many volts, over which a panel is about straight.
        bent_reach: f64 = 6e-3,
        /// That range is shortened at most this often before the circuit is left to the integrator.
        max_shortenings: usize = 6,
    }

    /// What the linearisation of a full cell misses.
    CellOptions {
        /// A cell's overvoltage may be off by this many times the share that the currents may. The model itself is
        /// only good to a few percent of it.
        tolerance_ratio: f64 = 20.0,
        /// An overvoltage counts as at least this many volts, so that a cell at rest needs no short steps.
        min_overvoltage: f64 = 0.03,
        /// A miss of less than this share of what is allowed, at a step's end, needs no look at its middle.
        negligible_share: f64 = 0.3,
        /// What a parabola misses changes its sign within the step, so only about this share of it adds up over steps.
        lasting_share: f64 = 0.1,
        /// The fit is improved at most this often. Each pass gains a digit or so, unless the step is too long.
        max_passes: usize = 4,
    }

    /// The enclosure's temperature and a cell's health.
    QuasiStaticOptions {
        /// The enclosure warms by at most about this many kelvin in a step. A thermistor's threshold is then met as
        /// closely as its own tolerance defines it.
        max_warming: f64 = 0.25,
        /// The circuit sees a change of this many kelvin, which is the tolerance of the junction.
        min_warming: f64 = 0.02,
        /// After a change, a step lasts at most this share of the enclosure's time constant. The enclosure's lag then
        /// shows how fast the heat drifts.
        first_step_share: f64 = 0.5,
        /// From there the steps grow by at most this factor.
        max_growth: f64 = 4.0,
        /// In an operating point, the enclosure has this time constant, and so has long settled when it is read.
        settling_time_constant: f64 = 20.0,
        /// A cell ages by at most a few thousandths in a step of this many seconds, which is ten days.
        longest_ageing_step: f64 = 864_000.0,
        /// A cell that ages is averaged only through cycles of up to this depth. Deeper ones do more damage for their
        /// charge, and are few enough to follow.
        max_averaged_depth: f64 = 0.04,
        /// The circuit sees a loss of this share of the capacity.
        min_ageing: f64 = 2e-4,
        /// The rate cache keeps apart healths that differ by this much, and so resistances that differ by about 2 %.
        health_range: f64 = 0.01,
    }

    /// The event iteration.
    EventOptions {
        /// No state is consistent if this many switches at one instant have not found one.
        max_switches: usize = 200,
        /// A step of fewer seconds than this makes no progress.
        stall_step: f64 = 1e-11,
        /// Time has stopped if this many such steps come in a row.
        max_stalls: u32 = 10_000,
    }

    /// The input capacitor.
    InputCapacitorOptions {
        /// It ignores a difference of fewer volts than this, or it would lag without end as it nears its goal.
        min_gap: f64 = 1e-3,
        /// A node within this many volts of its regulation voltage is at it, and takes nothing from the capacitor.
        min_headroom: f64 = 1e-7,
        /// It ignores a lag of fewer seconds than this, which is below the chip's own delays.
        min_lag: f64 = 1e-5,
        /// The input counts as tied to the node if it moves by more than this share of the node's change.
        min_coupling: f64 = 0.01,
        /// It follows a ramp at once if that takes less than this share of what the source could give.
        following_share: f64 = 1e-3,
        /// While it lags, an input that ramps is taken as steady for this share of its ramp.
        stair_share: f64 = 1.0 / 32.0,
    }

    /// The probes that measure mean rates.
    ProbeOptions {
        /// Two periodic inputs are averaged together if up to this many periods of the slower one hold a whole number
        /// of the faster. A longer common period costs more than it saves.
        max_periods: u32 = 200,
        /// A cycle map lets the fast states settle for up to this many cycles. Most settle within one.
        max_cycles: usize = 3,
        /// A cell's polarisation is a fast state if a cycle lasts this many time constants. It then settles to 5 %.
        settling_spans: f64 = 3.0,
        /// Under periodic inputs it has settled if a cycle moves it by less than this share of the cell's voltage.
        settled_share: f64 = 1e-4,
        /// An oscillation has ended if its cycle takes this many times longer than the last one did.
        max_slowing: f64 = 30.0,
        /// Averaging does not begin with a cycle that is this many times faster than the one that has just been seen.
        max_quickening: f64 = 4.0,
        /// An oscillation has also ended after this many times the steps of its last cycle. A faster one has then
        /// taken over.
        max_step_growth: f64 = 4.0,
        /// It may always take this many more, since a cycle of few steps can change much.
        spare_cycle_steps: u64 = 24,
        /// A cycle of more steps than this holds a faster one, and is left to the windows.
        max_cycle_steps: u64 = 400,
        /// A status that takes less than this share of a window may be missing from the next by chance.
        rare_share: f64 = 5e-3,
        /// One cycle is closed if each fast state is back to within this share of how far it has moved.
        cycle_closure: f64 = 1e-3,
        /// The same for a window. What is left over is an error of about twice this share in the mean rates.
        window_closure: f64 = 2e-3,
        /// A window holds at least this share of its probe, so that the start has had time to fade.
        min_window_share: f64 = 0.49,
        /// A probe first looks at its state after this many times the chip's memory, which is then just over.
        first_pause: f64 = 1.05,
        /// Without a memory it does so after this share of the expected period, in case the cycle has got faster.
        pause_share: f64 = 0.25,
        /// A window is compared with one that was found when the probe was at least this many times shorter.
        window_growth: f64 = 1.6,
        /// The two must agree within this many tolerances.
        window_agreement: f64 = 2.0,
        /// A window lasts at most this many seconds. Slower cycles are cheap to follow one by one.
        longest_window: f64 = 4.0 * 3600.0,
        /// With periodic inputs, it may last this many of their periods even if that is longer.
        max_window_periods: f64 = 64.0,
        /// It never lasts longer than this many of the longest cycles that may be averaged.
        max_window_cycles: f64 = 16.0,
        /// Nor does it last more than this many times as long as its rates could be used for in one go.
        max_window_rooms: f64 = 8.0,
        /// A probe gives up after this many sections, which bounds its memory.
        max_sections: usize = 20_000,
        /// Only this many sections are tried as the start of a window, which bounds the cost of the search.
        max_candidates: usize = 48,
        /// The slow voltage may drift by this share during a probe. It is then as far off in the extremes.
        max_drift: f64 = 4e-3,
        /// A window may freeze a storage whose rest voltage would swing by less than this share. The extremes are then
        /// off by as much.
        max_frozen_ripple: f64 = 1e-3,
        /// That swing must also be below this share of the one across the storage's resistance, which then decides
        /// when the cycle passes a threshold.
        frozen_ripple_share: f64 = 0.05,
        /// A voltage that one cycle moves by more than this share is not slow. So few such cycles fit in its range
        /// that they are cheap to follow.
        max_cycle_drift: f64 = 0.006,
        /// If it swings by this share, it is a part of the cycle, which only an orbit can measure.
        max_swing: f64 = 0.05,
        /// A timer that expires within this many seconds belongs inside the window, as a sampling period does.
        slow_timer: f64 = 300.0,
        /// A chip that waits for its clock must have done so this often, to have met the clock at many phases.
        min_waits: u32 = 24,
        /// A junction within this many kelvin of a guard is at it. Thermal loops hold it half as near.
        thermal_touch: f64 = 2e-3,
        /// A guard within this many volts of a step is one that the step ends at.
        min_clearance: f64 = 1e-7,
    }

    /// The rate cache.
    CacheOptions {
        /// The caches hold this many probes together, which bounds their memory to about 20 MB.
        capacity: usize = 16_000,
        /// Coordinates that differ by less than this share are the same.
        same_point: f64 = 1e-9,
        /// A chip's sample-and-hold that differs by less than this share moves its rates by less than a tolerance.
        held_share: f64 = 1e-3,
        /// A cell of windows also answers this share of its width beyond its probes, or a voltage that creeps would always miss.
        beyond_share: f64 = 0.3,
        /// That is at most this share of the coordinate, since the cycle may end there.
        max_beyond: f64 = 3e-5,
        /// A fit expects the rates to change by about one tolerance over this many kelvin, as a panel's voltage does.
        temperature_scale: f64 = 3.0,
        /// It expects the same of a window's rates over this many volts of the storage, if no guard lies between.
        voltage_scale: f64 = 0.015,
        /// A cell answers this many such scales beyond its probes, where other probes show no threshold.
        reach: f64 = 2.0,
        /// A cell of windows answers beyond its probes by this share of the light, times the cancellation factor less 1.
        /// That closes the gaps between cells. It may misplace a jump, but as often up as down.
        beyond_light: f64 = 0.01,
        /// A guard is taken not to move while the light changes by less than this share.
        same_light: f64 = 0.05,
        /// This many readings in a row of a record are taken to meet the same errors of a fit. A run with more has
        /// independent errors, which cancel with the square root of their number.
        alike_readings: f64 = 200.0,
        /// They are trusted to cancel by at most this factor.
        max_cancellation: f64 = 4.0,
        /// Values of an input below this share of its largest one are in one range of the cache.
        floor_share: f64 = 2e-3,
        /// A cell answers only if it has this many more probes than its fit has freedom to match.
        min_spare_probes: f64 = 1.8,
        /// The fit must reproduce its probes within this many tolerances, as a root mean square.
        max_error: f64 = 1.5,
        /// If a fit through different signatures misses by this many tolerances, the rates jump between them.
        jump_error: f64 = 6.0,
        /// A cell of windows is split only if that divides the variance by this much. Less may be chance.
        min_split_gain: f64 = 2.2,
        /// It needs this many probes to tell.
        min_noisy_split: usize = 14,
        /// A cell answers only where its fit is no less certain than this many times a single probe.
        max_leverage: f64 = 1.5,
        /// A cell is fitted anew once one in this many of its probes is new.
        refit_divisor: usize = 3,
        /// It is also fitted anew once its new probes have taken this many steps, which is about what a fit costs.
        refit_steps: f64 = 12.0,
        /// A cell is checked by a new probe after this many answers, and whenever their number has grown fourfold.
        first_audit: u32 = 32,
        /// A cell of windows is not split where its light spans less than this share. What bends there is the locking
        /// of one cycle to another, which the fit averages out.
        narrow_share: f64 = 0.15,
        /// A cell with probes of different signatures is split once it has this many.
        min_mixed_split: usize = 6,
        /// Any cell is split beyond this many probes, since each new one is fitted with all the others.
        max_probes: usize = 48,
    }

    /// The envelope integrator. A *tolerance* is the unit of all errors of mean rates.
    EnvelopeOptions {
        /// One tolerance in a power or a current, relative to what passes through the circuit. Errors of different
        /// steps largely cancel, so a run stays well within the promised 1 %.
        flow_tolerance: f64 = 3e-3,
        /// One tolerance in the share of the time that a status takes.
        share_tolerance: f64 = 6e-3,
        /// One tolerance in an extreme of the battery's voltage, relative to that voltage.
        voltage_tolerance: f64 = 2e-3,
        /// One tolerance in the junction's temperature, in kelvin.
        junction_tolerance: f64 = 0.5,
        /// The same where that temperature would be the highest of the run.
        peak_tolerance: f64 = 0.1,
        /// In a brief step, the error of an extreme counts up to this many times more than that of a flow.
        max_extreme_weight: f64 = 30.0,
        /// Errors are relative to at least this share of the run's mean power, so that dawn needs few steps.
        floor_share: f64 = 0.3,
        /// Errors in the shares of statuses count by the share of the run in which statuses alternate, but at least by
        /// this much, since cached rates may serve a run that comes to alternate more. It is less where errors cancel.
        min_alternating: f64 = 0.6,
        /// The rates of a step may be wholly wrong for this share of the run. With a few such steps a day, a year
        /// would be off by 0.3 % if they all erred in the same direction.
        time_tolerance: f64 = 3e-6,
        /// That holds while the run's estimated error is below this. It has gone by twice this, short of a warning.
        lenient_error: f64 = 3.5e-3,
        /// This much of it always remains, or a jump would be located without end.
        min_leniency: f64 = 0.02,
        /// Until this share of the run is done, the error is held against the throughput that is expected by then.
        early_share: f64 = 0.02,
        /// The time tolerance in a probe, as a share of what the envelope has covered so far.
        probe_time_tolerance: f64 = 1e-3,
        /// A run with samples is this much stricter, since a sample shows an error that the totals average out.
        sampled_share: f64 = 0.2,
        /// Smooth rates that change by this many tolerances over a step are off by about one in its middle.
        max_smooth_change: f64 = 25.0,
        /// Once the middle has been fitted too, this share of what it missed is left as an error.
        bend_error: f64 = 0.3,
        /// An error of fewer joules than this is rounding, as in a circuit that is dead.
        least_error: f64 = 1e-13,
        /// A step is refused if its mean flows miss what the state gains by this share of the throughput.
        max_defect: f64 = 1e-2,
        /// A step is made this much shorter than its error would just allow, so that few are rejected.
        safety: f64 = 0.8,
        /// From one try to the next, a step shrinks by at most this factor, since a large error says little.
        min_growth: f64 = 0.2,
        /// It grows by at most this factor, for the same reason.
        max_growth: f64 = 4.0,
        /// The rates at a step's far point serve the next step if it has ended within this share of its way there.
        reuse_within: f64 = 0.02,
        /// A tangent stands in for the far rates of at most this many steps, since it changes with the inputs.
        max_tangent_uses: u32 = 8,
        /// It serves for at most this many times the move that it was measured over, or its noise would be magnified.
        tangent_reach: f64 = 4.0,
        /// Such a step may have this share of the allowed error. Nothing checks it, and it may err the same way each time.
        tangent_share: f64 = 0.1,
        /// A step that gets less than this share of the way across a jump has come to rest on it.
        sliding_below: f64 = 0.95,
        /// Up to this many cycles before such a jump are cheaper to follow than to locate it more closely.
        max_cycles_to_jump: f64 = 12.0,
        /// A step of up to this many narrow widths is not split. It reaches from just before a guard to just beyond.
        narrow_step: f64 = 2.1,
        /// A step that aims at a guard stops this share of a narrow width before it, to be still in the cycle.
        short_of_guard: f64 = 0.1,
        /// The envelope ends after this many rejections in a row. Bisecting a year down to a microsecond takes 45.
        max_rejections: u32 = 60,
        /// A new limit is averaged once it has been refused this often, which is more than it takes to locate it.
        max_refusals: u32 = 64,
        /// One step moves the slow voltage by at most this share, so that it cannot jump a whole phase of a charge.
        max_distance: f64 = 0.03,
        /// It moves a storage that is cut off from the node by at most this share, which is then its samples' error.
        max_isolated_drift: f64 = 1e-3,
        /// If it moves by less than this share, the rates at the start serve for the whole step.
        min_distance: f64 = 1e-6,
        /// A step may go this many times as far as the point where its far rates were measured.
        max_extrapolation: f64 = 1.1,
        /// It may last this many times as long as it takes to get there.
        max_time_extrapolation: f64 = 1.03,
        /// Where the storage's voltage may begin each cycle, the least distance shrinks to this share. Less would be
        /// the rounding of a guard.
        finest_distance: f64 = 0.02,
        /// An input is slow for a window if its piece lasts this many seconds, which few nodes take to settle.
        slow_piece: f64 = 5.0,
        /// It is also slow if its piece holds this many cycles.
        slow_piece_cycles: f64 = 100.0,
        /// A jump of the rates is located to within this share of the slow voltage.
        narrow_share: f64 = 3e-4,
        /// It is also located to within this share of a battery's charge.
        narrow_charge: f64 = 1e-3,
        /// And to within this share of the charge that is expected to flow in the whole run.
        narrow_throughput: f64 = 1e-3,
        /// That width is at least this many of the least moves that count, or a jump could not be told from a bend.
        distances_in_narrow: f64 = 8.0,
        /// Across that width, the current on each side of a jump may change by this share of itself.
        max_side_change: f64 = 0.2,
        /// An envelope ends once it has cost this many steps more than it has saved.
        max_loss: f64 = 50.0,
        /// It may lose the cost of this many probes on top, which is about what a new cell of the cache needs.
        max_lost_probes: f64 = 8.0,
        /// A step may go beyond its segment of the open-circuit curve by this much charge, so that it can rest there.
        segment_slack: f64 = 1e-5,
        /// What the linearisation of a full cell misses is fitted to this share of its voltage, a sixth of that width.
        cell_share: f64 = 5e-5,
        /// A ripple may raise the resistance of a cell's polarisation by at most this factor, as it does in a full
        /// lead-acid cell, which resists a charge far more than a discharge. A larger change stays an offset.
        max_steepening: f64 = 100.0,
        /// It may lower that resistance to this share.
        min_steepening: f64 = 0.1,
        /// A probe looks out for guards within this many volts, which is more than one step can move.
        guard_sight: f64 = 1.0,
        /// A step uses up at most this share of the time that a timer has left, since the timer's rate may change.
        timer_share: f64 = 0.995,
        /// The direct integrator takes over this many cycles before the end of a cycle's regime.
        min_cycles: f64 = 3.0,
        /// An orbit may hold the storage outside its band of levels by this share of the band.
        band_slack: f64 = 0.25,
        /// The envelope passes a jump of an input if what the chip remembers could spoil at most this share of the
        /// energy until the next one.
        max_remembered: f64 = 5e-3,
    }

    /// The check of an oscillation's phase at an edge.
    PhaseOptions {
        /// It tries this many phases. An outcome that needs a narrower part of the cycle can be missed.
        branches: u32 = 4,
        /// Only this many edges of a run are checked, which bounds the cost.
        max_checks: u32 = 8,
        /// A branch takes at most this many steps, which is enough to go through any chip's start-up.
        max_steps: f64 = 400.0,
        /// It takes at most this share of the steps that averaging has saved, so that the run stays the faster one.
        saved_share: f64 = 0.1,
        /// Fewer steps than this would show nothing.
        min_steps: f64 = 40.0,
    }

    /// The check of a run's sensitivity.
    SensitivityOptions {
        /// The storage's size is varied by this share. Averaging moves a threshold's time by about as much at worst.
        size_share: f64 = 7e-3,
        /// A circuit is sensitive if its summary changes by this many times that share. A plain charge changes by 1.
        max_gain: f64 = 1.15,
        /// A chip that averages its own samples of the source is taken to misjudge its harvest by this share.
        sampling_error: f64 = 1.5e-3,
        /// A run whose estimated error is below this is not checked. Hardly any outcome is that close to another.
        min_error: f64 = 1e-5,
        /// Nor is one that has saved less than this share of its steps, since the check would double its cost.
        min_saved_share: f64 = 0.25,
        /// The storage is varied only if averaging has saved this many times the run's steps. Otherwise a run that
        /// follows every cycle costs at most about twice as much as the varied ones, and shows the error itself.
        min_saving_to_vary: f64 = 4.0,
        /// A run that has saved less than that may be chaotic, if it has taken this many steps. In a shorter one,
        /// averaging has had too little time to save much.
        min_chaotic_steps: f64 = 2000.0,
        /// A sensitive run is checked against one that follows every cycle, if that takes up to this many steps, or
        /// about a second.
        max_resolved_steps: f64 = 500_000.0,
        /// A run of up to this many steps is checked, which adds at most about 50 ms. So is one that is within
        /// `short_run_steps` without averaging. In others, the outcome of one cycle seldom shows in the totals.
        max_steps: f64 = 10_000.0,
        /// In a run of up to this many seconds, which is 45 days, one day's outcome can still be over 1 % of the totals.
        short_duration: f64 = 45.0 * 86_400.0,
        /// Such a run is therefore checked up to this many steps.
        max_short_steps: f64 = 40_000.0,
        /// A varied run is given up after this many times the steps of the first.
        max_cost_growth: f64 = 3.0,
        /// It may take this many more, since another outcome may cost more than a very short run did.
        spare_steps: u64 = 2000,
    }

    /// The budget.
    BudgetOptions {
        /// Steps that may be spent before any have been earned. They take less time than a call from Python.
        allowance: f64 = 40.0,
        /// The schemes share this much of the run's other steps evenly.
        even_share: f64 = 0.06,
        /// This much more goes to those whose probes look like succeeding. Failing costs at most the sum of the two.
        promising_share: f64 = 0.11,
        /// In a run that looks costly, the schemes together may spend this share of its expected steps early.
        run_share: f64 = 0.16,
        /// Once averaging has saved enough to pay for it, each scheme may take this share of all other steps.
        scheme_share: f64 = 0.3,
        /// It takes that much only early in a run that looks costly, and otherwise this share.
        lent_share: f64 = 0.06,
        /// One probe may overdraw its credit by this share of the run's expected steps, since half a probe is useless.
        overdraft: f64 = 0.03,
        /// A probe that ran out of steps is tried again only once this many times as many can be afforded.
        retry_growth: f64 = 3.0,
        /// This share of the steps that have been saved may be spent on further probes.
        reinvested: f64 = 0.5,
        /// So may this share of the steps that a half-measured step would save, or its first probes would be wasted.
        foreseen_share: f64 = 0.05,
        /// While inputs change, a window is begun only if this many probes can be afforded.
        probes_in_a_step: f64 = 2.0,
        /// A step on a ramp needs this many: its start, its end and its middle.
        probes_on_a_ramp: f64 = 3.0,
        /// After one failure, a regime waits for this share of the cost of a probe. It may just not have settled yet.
        first_wait: f64 = 0.25,
        /// What the first probe of one cycle is taken to cost.
        first_cycle_cost: f64 = 4.0,
        /// What the first probe of a window is taken to cost.
        first_window_cost: f64 = 100.0,
        /// What an edge of a slow input costs the schemes within a window, which must each begin again after it.
        edge_cost: f64 = 12.0,
        /// No window is tried before this many steps. A run that ends sooner takes only a few milliseconds.
        first_window_step: u64 = 1000,
        /// A probe gives up once it has cost this many times as much as the last ones did.
        max_cost_growth: f64 = 16.0,
        /// After failures, the wait for the next try grows to at most this many times the cost of a probe.
        longest_wait: f64 = 64.0,
        /// Averaging begins only if this many cycles fit before the next edge. Fewer are cheaper to follow.
        min_cycles: f64 = 3.0,
        /// A window is probed only once the cycle has cost this share of a probe, since it may end before that.
        wait_before_probe: f64 = 0.25,
        /// For an orbit, that wait doubles with each failure in a row, up to this many times.
        max_orbit_doublings: u32 = 5,
        /// The cost of a cycle is judged over at least this many steps.
        min_observed_steps: f64 = 40.0,
        /// Windows are used only where the steps come faster than this many a second: 15 an hour.
        min_step_rate: f64 = 15.0 / 3600.0,
        /// Nor are they used where the whole run would take fewer steps than this at that rate.
        min_run_steps: f64 = 5000.0,
        /// While inputs change, an oscillation is followed if the whole run would take fewer steps than this at its
        /// rate. That keeps its phase, which matters the more the slower it is.
        min_oscillation_steps: f64 = 10_000.0,
        /// So is one that would leave the run under this many steps, with those that it has taken. That is about 0.2 s.
        short_run_steps: f64 = 100_000.0,
        /// So is one that hardly fits between two edges of an input, if it takes fewer steps than this between them.
        min_piece_steps: f64 = 24.0,
    }
}
