//! Reading for the documents of a host, which share one stream and one consumer.
//!
//! A document's log is the messages of one subject, so its positions have gaps, and a missed message does not
//! show in them. The `feed` reads the whole stream, and so knows when it has missed none. Where it cannot
//! vouch for that, the document's `reader` asks the leader.

mod feed;
pub(super) mod reader;

pub(crate) use feed::Feed;
