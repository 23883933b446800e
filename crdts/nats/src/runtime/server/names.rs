//! The streams and subjects of a document. Its name is the only text of the user's that goes into them.

use crate::Error;

/// A stream is a directory on the server, so its whole name must fit in 255 bytes.
const MAX_ESCAPED_LEN: usize = 200;
/// A group's name goes into subjects beside a document's, and the answer to `MSG.GET` must have room for both.
const MAX_GROUP_LEN: usize = 32;

#[derive(Clone, Debug)]
pub(crate) struct Names {
    /// `*` for all documents of the group.
    document: String,
    group: Option<String>,
}

impl Names {
    pub fn new(document: &str) -> Result<Self, Error> {
        Ok(Self { document: checked(document, "document", MAX_ESCAPED_LEN)?, group: None })
    }

    pub fn of_group(group: &str) -> Result<Self, Error> {
        Ok(Self { document: "*".into(), group: Some(checked(group, "group", MAX_GROUP_LEN)?) })
    }

    /// The names of one document in this group.
    pub fn of_document(&self, document: &str) -> Result<Self, Error> {
        Ok(Self { group: self.group.clone(), ..Self::new(document)? })
    }

    /// Escapes capitals too, as a file system may ignore case.
    pub fn escape(name: &str) -> String {
        let escape = |byte: u8| match byte {
            b'a'..=b'z' | b'0'..=b'9' | b'-' => char::from(byte).to_string(),
            _ => format!("_{byte:02x}"),
        };
        name.bytes().map(escape).collect()
    }

    pub fn is_hosted(&self) -> bool {
        self.group.is_some()
    }

    pub fn log_stream(&self) -> String {
        self.stream("LOG")
    }

    pub fn log_subject(&self) -> String {
        match &self.group {
            Some(group) => format!("abelian.{group}.logs.{}", self.document),
            None => format!("abelian.{}.log", self.document),
        }
    }

    pub fn snapshot_stream(&self) -> String {
        self.stream("SNAPSHOTS")
    }

    pub fn snapshot_subject(&self, rest: &str) -> String {
        match &self.group {
            Some(group) => format!("abelian.{group}.snapshots.{}.{rest}", self.document),
            None => format!("abelian.{}.snapshot.{rest}", self.document),
        }
    }

    fn stream(&self, content: &str) -> String {
        match &self.group {
            Some(group) => format!("ABELIAN_GROUP_{content}_{group}"),
            None => format!("ABELIAN_{content}_{}", self.document),
        }
    }
}

fn checked(name: &str, what: &str, limit: usize) -> Result<String, Error> {
    let escaped = Names::escape(name);
    if !(1..=limit).contains(&escaped.len()) {
        let reason = format!(
            "a {what}'s name must have 1 to {limit} bytes, \
             counting three for each that is not a-z, 0-9 or -; this one has {}",
            escaped.len()
        );
        return Err(Error::InvalidOption { reason });
    }
    Ok(escaped)
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeMap;

    use super::*;

    #[test]
    fn names_are_escaped() {
        let names = Names::new("Bank.eu/* >\r\né_").unwrap();
        assert_eq!(names.log_subject(), "abelian._42ank_2eeu_2f_2a_20_3e_0d_0a_c3_a9_5f.log");
        assert_eq!(Names::new("bank-1").unwrap().snapshot_stream(), "ABELIAN_SNAPSHOTS_bank-1");
    }

    #[test]
    fn different_names_never_share_a_stream_even_if_case_is_ignored() {
        let mut random = fastrand::Rng::with_seed(1);
        let mut seen = BTreeMap::new();
        for _ in 0..20_000 {
            let name: String = (0..random.usize(1..5))
                .filter_map(|_| random.choice(['_', '2', 'e', 'E', '.', '5', 'f', '*']))
                .collect();
            let stream = Names::new(&name).unwrap().log_stream().to_lowercase();
            assert_eq!(*seen.entry(stream).or_insert(name.clone()), name);
        }
    }

    #[test]
    fn empty_and_overlong_names_are_refused() {
        assert!(Names::new(&"a".repeat(200)).is_ok());
        for name in [String::new(), "a".repeat(201), ".".repeat(67)] {
            assert!(matches!(Names::new(&name), Err(Error::InvalidOption { .. })));
        }
    }
}
