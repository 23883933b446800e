//! A number by which generated code tells whether its spec has changed.

use super::is_users;
use crate::core::ModuleId;
use crate::{Application, Tokens};

impl Application {
    /// A hash of the user's own files and of what the tokens say. It is the same wherever the files lie,
    /// and whatever their encoding and line ends.
    #[doc(hidden)]
    pub fn fingerprint(&self, tokens: &Tokens) -> u64 {
        let program = &self.program;
        let modules = (0..program.modules.len() as u32).map(ModuleId).filter(|id| is_users(program, *id));
        let texts = modules.map(|id| program.sources.file_text(program[id].span));
        let tokens = tokens.file().canonical();
        // FNV-1a, since a module keeps the number and std's hashes may change.
        let bytes = texts.chain([tokens.as_str()]).flat_map(|text| text.bytes().chain([0xff]));
        bytes
            .fold(0xcbf2_9ce4_8422_2325, |hash, byte| (hash ^ u64::from(byte)).wrapping_mul(0x0100_0000_01b3))
    }
}
