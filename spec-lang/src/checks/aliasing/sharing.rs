//! Which places may be the same mutable data at some point of a body.

use crate::Span;
use crate::core::{Local, Place, Type};

/// The root of whatever is read out of a collection: a copy, whose changes would be lost.
pub(super) const COPY: Local = Local(u32::MAX);

/// The part of a value at some path may be the same data as a place.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Share {
    pub(super) at: Vec<u32>,
    pub(super) place: Place,
    pub(super) ty: Type,
}

impl Share {
    pub(super) fn whole(place: Place, ty: &Type) -> Share {
        Share { at: Vec::new(), place, ty: ty.clone() }
    }

    pub(super) fn copy(ty: &Type) -> Share {
        Share::whole(Place::whole(COPY), ty)
    }

    pub(super) fn inside(self, path: &[u32]) -> Share {
        Share { at: [path, &self.at].concat(), ..self }
    }

    /// What this says of the part at a path, which has the given type.
    pub(super) fn project(&self, path: &[u32], ty: &Type) -> Option<Share> {
        match path.strip_prefix(self.at.as_slice()) {
            Some(rest) => Some(Share::whole(self.place.then(rest), ty)),
            None => Some(Share { at: self.at.strip_prefix(path)?.to_vec(), ..self.clone() }),
        }
    }
}

/// Two places that may be the same data.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Link {
    pub(super) ends: [Place; 2],
    pub(super) ty: Type,
    pub(super) span: Span,
}

/// A place that would have changed with another, had the two really been the same data.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Stale {
    pub(super) place: Place,
    pub(super) written: Place,
    pub(super) span: Span,
}

#[derive(Clone, Default)]
pub(super) struct Sharing {
    pub(super) links: Vec<Link>,
    pub(super) stale: Vec<Stale>,
}

pub(super) fn extend_distinct<T: PartialEq>(all: &mut Vec<T>, more: impl IntoIterator<Item = T>) {
    for item in more {
        if !all.contains(&item) {
            all.push(item);
        }
    }
}

impl Sharing {
    pub(super) fn size(&self) -> usize {
        self.links.len() + self.stale.len()
    }

    /// Each link, once in each direction.
    pub(super) fn directed(&self) -> impl Iterator<Item = (&Place, &Place, &Link)> {
        self.links
            .iter()
            .flat_map(|link| [(&link.ends[0], &link.ends[1], link), (&link.ends[1], &link.ends[0], link)])
    }

    /// What the value at a place shares with other places.
    pub(super) fn partners(&self, place: &Place, ty: &Type) -> Vec<Share> {
        let partner = |(near, far, link): (&Place, &Place, &Link)| {
            let share = Share { at: near.fields.clone(), place: far.clone(), ty: link.ty.clone() };
            share.project(&place.fields, ty).filter(|_| near.root == place.root)
        };
        self.directed().filter_map(partner).collect()
    }

    /// Records that a place now holds a value with these shares.
    pub(super) fn link(&mut self, place: &Place, shares: impl IntoIterator<Item = Share>, span: Span) {
        let links = shares.into_iter().map(|share| Link {
            ends: [place.then(&share.at), share.place],
            ty: share.ty,
            span,
        });
        extend_distinct(&mut self.links, links.filter(|link| link.ends[0] != link.ends[1]));
    }

    /// Records that a place has been given another value.
    pub(super) fn forget(&mut self, place: &Place) {
        self.links.retain(|link| !link.ends.iter().any(|end| place.contains(end)));
        self.stale.retain(|stale| !place.contains(&stale.place));
    }

    /// What holds after either of two branches.
    pub(super) fn merge(&mut self, other: Sharing) {
        extend_distinct(&mut self.links, other.links);
        extend_distinct(&mut self.stale, other.stale);
    }
}
