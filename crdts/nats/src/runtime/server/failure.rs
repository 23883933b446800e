//! What came of a request that failed, and which of the server's settings is to blame.

use async_nats::jetstream::{self, ErrorCode};

use crate::runtime::setback::{Cause, Setback};

#[derive(Debug)]
pub(crate) enum Failure {
    Answered(jetstream::Error),
    /// A server does not answer what the user may not publish. It says so only to a callback that
    /// belongs to the application, so all we see is that something came over the link.
    Silence {
        subject: String,
        link_works: bool,
    },
    NoResponders,
    Other(String),
}

impl Failure {
    pub fn is(&self, code: ErrorCode) -> bool {
        matches!(self, Self::Answered(answer) if answer.error_code() == code)
    }

    pub fn during(self, doing: &str) -> Setback {
        let (cause, text) = match self {
            Self::Answered(answer) => match advice(&answer) {
                Some((cause, advice)) => (cause, format!("{answer}; {advice}")),
                None => (Cause::Passing, answer.to_string()),
            },
            Self::Silence { subject, link_works } => (
                if link_works { Cause::Permission } else { Cause::Passing },
                format!(
                    "no answer; if that lasts, check the user's permissions to publish to `{subject}` \
                     and to subscribe to its inbox"
                ),
            ),
            Self::NoResponders => {
                (Cause::Passing, "nothing answers; is JetStream enabled, and does the stream exist?".into())
            }
            Self::Other(text) => (Cause::Passing, text),
        };
        Setback::new(cause, format!("{doing}: {text}"))
    }
}

fn advice(answer: &jetstream::Error) -> Option<(Cause, &'static str)> {
    let setting = |advice| (Cause::Setting, advice);
    Some(match answer.error_code() {
        ErrorCode::STREAM_MAX_BYTES_REQUIRED => {
            setting("the account has `max_bytes_required`, so set Options::max_bytes")
        }
        ErrorCode::STREAM_MAX_STREAM_BYTES_EXCEEDED => {
            setting("lower Options::max_bytes, or raise the account's `disk_max_stream_bytes`")
        }
        ErrorCode::STORAGE_RESOURCES_EXCEEDED => setting(
            "lower Options::max_bytes or Options::stream_replicas, \
             or raise the account's `max_file` or the server's `max_file_store`",
        ),
        ErrorCode::MAXIMUM_STREAMS_LIMIT => {
            setting("raise the account's `max_streams`; a document needs two")
        }
        ErrorCode::MAXIMUM_CONSUMERS_LIMIT => setting("raise `max_consumers`; each replica needs one"),
        ErrorCode::STREAM_REPLICAS_NOT_SUPPORTED => setting("lower Options::stream_replicas"),
        ErrorCode::NO_LIMITS => setting("set Options::stream_replicas to a tier that the account has"),
        ErrorCode::JETSTREAM_NOT_ENABLED_FOR_ACCOUNT => setting("enable `jetstream` for the account"),
        ErrorCode::STREAM_SUBJECT_OVERLAP => setting("take `abelian.>` out of the other stream's `subjects`"),
        ErrorCode::STREAM_INVALID_CONFIG => setting("create the streams yourself, as the server wants them"),
        ErrorCode::STREAM_SEALED => setting("the stream is `sealed`"),
        ErrorCode::STREAM_MESSAGE_EXCEEDS_MAXIMUM => setting("raise the stream's `max_msg_size`"),
        ErrorCode::STREAM_PURGE_FAILED if answer.to_string().contains("not permitted") => {
            setting("the stream has `deny_purge`")
        }
        ErrorCode::CLUSTER_NO_PEERS => {
            (Cause::Passing, "if the cluster has too few servers, lower Options::stream_replicas")
        }
        ErrorCode::ACCOUNT_RESOURCES_EXCEEDED => (Cause::StorageFull, super::quota::ACCOUNT_IS_FULL),
        ErrorCode::INSUFFICIENT_RESOURCES => {
            (Cause::StorageFull, "raise the server's `max_file_store`, or call compact")
        }
        ErrorCode::STREAM_STORE_FAILED if answer.to_string().contains("maximum") => {
            (Cause::StreamFull, "raise the stream's `max_bytes` or `max_msgs`, or call compact")
        }
        _ => return None,
    })
}
