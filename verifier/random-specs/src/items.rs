//! The type `item`, of which a spec's arguments, elements and keys are.

use abelian_spec::Value;

/// What a spec's type `item` is. All but tags, replicas and nodes have exactly two valid values.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Items {
    /// Two constructors.
    Constructors,
    /// Integers, which clauses keep to 0 and 1.
    Integers,
    /// A record of an integer, which its invariant keeps to 0 and 1.
    Number,
    /// A record of two booleans, which its invariant says differ.
    Flags,
    /// An algebraic type with no invariant of its own, around a record that has one.
    Boxed,
    /// Tags.
    Tags,
    /// Identities of replicas.
    Replicas,
    /// The nodes of a graph, as four constructors.
    Nodes,
    /// The nodes of a graph, as integers, which clauses keep to 0, 1 and 2.
    NumberedNodes,
}

impl Items {
    /// Whether a spec can build an item that breaks an invariant.
    pub fn has_invariant(self) -> bool {
        matches!(self, Items::Number | Items::Flags | Items::Boxed)
    }

    /// Whether the valid items can be listed.
    pub fn is_finite(self) -> bool {
        !matches!(self, Items::Tags | Items::Replicas)
    }

    /// Whether an item is an integer, which only a clause can keep to the valid ones.
    pub(crate) fn is_integer(self) -> bool {
        matches!(self, Items::Integers | Items::NumberedNodes)
    }

    /// How many [constants](Items::constant) there are.
    pub(crate) fn count(self) -> usize {
        match self {
            Items::Nodes => 4,
            Items::NumberedNodes => 3,
            _ => 2,
        }
    }

    /// The valid items; none if they are not [finite](Items::is_finite).
    pub fn values(self) -> Vec<Value> {
        let number = |n: u32| Value::tuple([Value::int(n)]);
        let value = |n: u32| match self {
            Items::Constructors | Items::Nodes => Some(Value::Variant(n, [].into())),
            Items::Integers | Items::NumberedNodes => Some(Value::int(n)),
            Items::Number => Some(number(n)),
            Items::Flags => Some(Value::tuple([(n == 1).into(), (n == 0).into()])),
            Items::Boxed => Some(Value::Variant(n, (0..n).map(|_| number(1)).collect())),
            Items::Tags | Items::Replicas => None,
        };
        (0..).take(self.count()).filter_map(value).collect()
    }

    pub(crate) fn declaration(self) -> &'static str {
        match self {
            Items::Constructors => "type item = A | B",
            Items::Nodes => "type item = A | B | C | D",
            Items::Integers | Items::NumberedNodes => "type item = int",
            Items::Number => "type item = { v : int }⟨ invariant { 0 <= v <= 1 } by { v = 0 }¦⟩",
            Items::Flags => {
                "type item = { a : bool; b : bool }⟨ invariant { a <> b } by { a = false; b = true }¦⟩"
            }
            Items::Boxed => {
                "type box = { v : int }⟨ invariant { v = 1 } by { v = 1 }¦⟩\ntype item = Plain | Boxed box"
            }
            Items::Tags => "type item = tag",
            Items::Replicas => "type item = replica",
        }
    }

    /// A formula which says that `i` is valid.
    pub(crate) fn validity(self) -> &'static str {
        match self {
            Items::Integers => "0 <= i <= 1",
            Items::NumberedNodes => "0 <= i <= 2",
            Items::Number => "0 <= i.v <= 1",
            Items::Flags => "i.a <> i.b",
            Items::Boxed => "match i with Plain -> true | Boxed r -> r.v = 1 end",
            Items::Constructors | Items::Nodes | Items::Tags | Items::Replicas => "true",
        }
    }

    /// The *rank* of `i`: 0 or 1 for the two valid items, and mostly another number for the rest.
    pub(crate) fn rank(self) -> &'static str {
        match self {
            Items::Constructors | Items::Nodes => "if i = A then 0 else 1",
            Items::Integers | Items::NumberedNodes => "i",
            Items::Number => "i.v",
            Items::Flags => "if i.a then (if i.b then 2 else 1) else (if i.b then 0 else -1)",
            Items::Boxed => "match i with Plain -> 0 | Boxed r -> r.v end",
            Items::Tags | Items::Replicas => "0",
        }
    }

    /// The n-th valid item. For tags and replicas it is a constant without a body.
    pub(crate) fn constant(self, index: usize) -> &'static str {
        let all: &[&str] = match self {
            Items::Constructors | Items::Nodes => &["A", "B", "C", "D"],
            Items::Integers | Items::NumberedNodes => &["0", "1", "2"],
            Items::Number => &["{ v = 0 }", "{ v = 1 }"],
            Items::Flags => &["{ a = false; b = true }", "{ a = true; b = false }"],
            Items::Boxed => &["Plain", "(Boxed { v = 1 })"],
            Items::Tags | Items::Replicas => &["root", "(parse 0)"],
        };
        all[index]
    }

    /// A record of the given rank, which is invalid unless that is 0 or 1.
    pub(crate) fn built(self, rank: &str) -> String {
        match self {
            Items::Flags => format!("{{ a = ({rank} > 0); b = ({rank} = 0 || {rank} > 1) }}"),
            Items::Boxed => format!("(if {rank} = 0 then Plain else Boxed {{ v = {rank} }})"),
            _ => format!("{{ v = {rank} }}"),
        }
    }

    /// The origin value that gives a tag or a replica.
    pub(crate) fn origin_value(self) -> &'static str {
        if self == Items::Tags { "fresh_tag ()" } else { "self ()" }
    }

    /// The text, if the type does not say by itself which items are valid. So it is always there
    /// for integers, and for records only where the spec is spelt out.
    pub(crate) fn unless_implied(self, text: &str) -> String {
        match self {
            _ if self.is_integer() => text.to_owned(),
            _ if self.has_invariant() => format!("⟨¦{text}⟩"),
            _ => String::new(),
        }
    }
}
