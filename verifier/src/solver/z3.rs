//! Z3's C interface: load text, check it, read constants. This much is the same from 4.8 on.
#![allow(unsafe_code)]

use std::ffi::{CStr, CString};
use std::ptr::null;
use std::sync::{Arc, Mutex, PoisonError};

use num_bigint::BigInt;
use z3_sys as sys;

use super::{Answer, Engine, Limits, Query};

/// The older solver of arithmetic counts this much more work in the same time.
const SIMPLEX_WORK: u32 = 3;

/// A context with its incremental solvers. Only its own thread uses it.
pub(super) struct Z3 {
    context: sys::Z3_context,
    kept: Vec<Kept>,
    interrupter: Interrupter,
}

struct Kept {
    engine: Engine,
    solver: sys::Z3_solver,
    /// The limit on work that the solver has now; setting it is slow.
    work: u32,
}

/// Stops a running check from another thread.
#[derive(Clone, Default)]
pub(super) struct Interrupter(Arc<Mutex<Option<LiveContext>>>);

struct LiveContext(sys::Z3_context);

// SAFETY: it is only passed to `Z3_interrupt`, which is meant to be called from other threads.
unsafe impl Send for LiveContext {}

impl Interrupter {
    pub(super) fn interrupt(&self) {
        if let Some(context) = &*self.0.lock().unwrap_or_else(PoisonError::into_inner) {
            // SAFETY: the context is taken out, under this lock, before it is deleted.
            unsafe { sys::Z3_interrupt(context.0) }
        }
    }

    fn aim_at(&self, context: Option<LiveContext>) {
        *self.0.lock().unwrap_or_else(PoisonError::into_inner) = context;
    }
}

/// Z3 reuses the buffer, so its text is copied at once.
unsafe fn copied(text: sys::Z3_string) -> String {
    // SAFETY: the caller passes what Z3 has just returned: null, or a C string.
    if text.is_null() {
        String::new()
    } else {
        unsafe { CStr::from_ptr(text) }.to_string_lossy().into_owned()
    }
}

pub(super) fn version() -> String {
    // SAFETY: it takes nothing, and gives a static string.
    unsafe { copied(sys::Z3_get_full_version()) }
}

// SAFETY, throughout: every handle comes from `self.context`, is checked for null, and is either
// counted or owned by one that is counted for as long as it is used.
impl Z3 {
    pub(super) fn new(interrupter: Interrupter) -> Option<Z3> {
        unsafe {
            let config = sys::Z3_mk_config()?;
            let context = sys::Z3_mk_context_rc(config);
            sys::Z3_del_config(config);
            let context = context?;
            // The default handler ends the process.
            sys::Z3_set_error_handler(context, None);
            interrupter.aim_at(Some(LiveContext(context)));
            Some(Z3 { context, kept: Vec::new(), interrupter })
        }
    }

    /// After an error the context must not be used again.
    pub(super) fn check(&mut self, query: &Query) -> Result<Answer, String> {
        let context = self.context;
        unsafe {
            if query.limits.engine == Engine::Preprocessing {
                let solver = self.made(sys::Z3_mk_solver(context))?;
                sys::Z3_solver_inc_ref(context, solver);
                let answer = self.limit(solver, query.limits).and_then(|()| self.solve(solver, query));
                sys::Z3_solver_dec_ref(context, solver);
                return answer;
            }
            let solver = self.kept_solver(query.limits)?;
            sys::Z3_solver_push(context, solver);
            self.made(Some(()))?;
            let answer = self.solve(solver, query)?;
            if answer == Answer::Exhausted {
                // A check that was cut off can leave Z3 4.8 in a state in which a later one crashes.
                sys::Z3_solver_reset(context, solver);
            } else {
                sys::Z3_solver_pop(context, solver, 1);
            }
            self.made(Some(answer))
        }
    }

    unsafe fn kept_solver(&mut self, limits: Limits) -> Result<sys::Z3_solver, String> {
        unsafe {
            let at =
                self.kept.iter().position(|kept| kept.engine == limits.engine).unwrap_or(self.kept.len());
            if at == self.kept.len() {
                let solver = self.made(sys::Z3_mk_simple_solver(self.context))?;
                sys::Z3_solver_inc_ref(self.context, solver);
                self.kept.push(Kept { engine: limits.engine, solver, work: 0 });
            }
            if std::mem::replace(&mut self.kept[at].work, limits.work) != limits.work {
                self.limit(self.kept[at].solver, limits)?;
            }
            Ok(self.kept[at].solver)
        }
    }

    /// What the last call gave, if it did not fail.
    fn made<T>(&self, result: Option<T>) -> Result<T, String> {
        unsafe {
            let code = sys::Z3_get_error_code(self.context);
            let result = result.filter(|_| code == sys::ErrorCode::Ok);
            result.ok_or_else(|| copied(sys::Z3_get_error_msg(self.context, code)))
        }
    }

    unsafe fn limit(&self, solver: sys::Z3_solver, limits: Limits) -> Result<(), String> {
        let context = self.context;
        unsafe {
            let name = |name: &CStr| self.made(sys::Z3_mk_string_symbol(context, name.as_ptr()));
            let (work, takes_interrupts) = (name(c"rlimit")?, name(c"ctrl_c")?);
            let (arithmetic, relevancy, from_models) =
                (name(c"arith.solver")?, name(c"relevancy")?, name(c"mbqi")?);
            let params = self.made(sys::Z3_mk_params(context))?;
            sys::Z3_params_inc_ref(context, params);
            if limits.engine == Engine::Simplex {
                sys::Z3_params_set_uint(context, params, work, limits.work.saturating_mul(SIMPLEX_WORK));
                sys::Z3_params_set_uint(context, params, arithmetic, 2);
                sys::Z3_params_set_uint(context, params, relevancy, 0);
            } else {
                sys::Z3_params_set_uint(context, params, work, limits.work);
            }
            if limits.engine == Engine::Matching {
                sys::Z3_params_set_bool(context, params, from_models, false);
            }
            sys::Z3_params_set_bool(context, params, takes_interrupts, false);
            sys::Z3_solver_set_params(context, solver, params);
            let outcome = self.made(Some(()));
            sys::Z3_params_dec_ref(context, params);
            outcome
        }
    }

    unsafe fn solve(&self, solver: sys::Z3_solver, query: &Query) -> Result<Answer, String> {
        let (context, text) =
            (self.context, CString::new(query.text.as_str()).map_err(|error| error.to_string())?);
        unsafe {
            let parsed =
                sys::Z3_parse_smtlib2_string(context, text.as_ptr(), 0, null(), null(), 0, null(), null());
            let assertions = self.made(parsed)?;
            sys::Z3_ast_vector_inc_ref(context, assertions);
            let loaded = (0..sys::Z3_ast_vector_size(context, assertions)).try_for_each(|index| {
                sys::Z3_solver_assert(
                    context,
                    solver,
                    self.made(sys::Z3_ast_vector_get(context, assertions, index))?,
                );
                self.made(Some(()))
            });
            sys::Z3_ast_vector_dec_ref(context, assertions);
            loaded?;
            Ok(match self.made(Some(sys::Z3_solver_check(context, solver)))? {
                sys::Z3_L_FALSE => Answer::Unsat,
                sys::Z3_L_TRUE if query.wanted.is_empty() => Answer::Sat(Vec::new()),
                sys::Z3_L_TRUE => Answer::Sat(self.constants(solver, &query.wanted)?),
                _ => match copied(sys::Z3_solver_get_reason_unknown(context, solver)) {
                    reason
                        if reason.contains("incomplete") && query.limits.engine == Engine::Preprocessing =>
                    {
                        Answer::GaveUp("the goal is outside what Z3 can decide".into())
                    }
                    _ => Answer::Exhausted,
                },
            })
        }
    }

    /// The model's constants, each with its value, and true as one. Z3's printer is no use here: after a
    /// hard query it takes milliseconds for a number.
    unsafe fn constants(
        &self,
        solver: sys::Z3_solver,
        wanted: &[String],
    ) -> Result<Vec<(String, BigInt)>, String> {
        let context = self.context;
        unsafe {
            let model = self.made(sys::Z3_solver_get_model(context, solver))?;
            sys::Z3_model_inc_ref(context, model);
            let constant = |index| {
                let constant = sys::Z3_model_get_const_decl(context, model, index)?;
                let name =
                    copied(sys::Z3_get_symbol_string(context, sys::Z3_get_decl_name(context, constant)?));
                let value = sys::Z3_model_get_const_interp(context, model, constant)
                    .filter(|_| wanted.contains(&name))?;
                sys::Z3_inc_ref(context, value);
                let number = match sys::Z3_get_bool_value(context, value) {
                    sys::Z3_L_TRUE => Some(1.into()),
                    sys::Z3_L_FALSE => Some(0.into()),
                    _ => copied(sys::Z3_get_numeral_string(context, value)).parse().ok(),
                };
                sys::Z3_dec_ref(context, value);
                Some((name, number?))
            };
            let values = (0..sys::Z3_model_get_num_consts(context, model)).filter_map(constant).collect();
            sys::Z3_model_dec_ref(context, model);
            Ok(values)
        }
    }
}

impl Drop for Z3 {
    fn drop(&mut self) {
        self.interrupter.aim_at(None);
        // SAFETY: nothing else holds these handles now.
        unsafe {
            self.kept.iter().for_each(|kept| sys::Z3_solver_dec_ref(self.context, kept.solver));
            sys::Z3_del_context(self.context);
        }
    }
}
