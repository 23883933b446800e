//! The twin of `school/school.mlw`. Its guards run where a call is made, and what travels is the
//! call's effect on the library's sets.
//!
//! ```
//! use abelian_crdts::Replica;
//! use abelian_examples::school::{Refusal, School};
//!
//! let (mut office, mut portal) = (Replica::<School>::new(), Replica::<School>::new());
//! portal.receive(&office.update(|school| school.add_course(101)))?;
//! portal.receive(&office.update(|school| school.add_student(7)))?;
//! office.receive(&portal.try_update(|school| school.enroll(7, 101))?)?;
//! assert_eq!(office.try_update(|school| school.remove_course(101)), Err(Refusal::HasStudents(101)));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

use abelian_crdts::{Crdt, GrowOnlySet, RemoveWinsSet};

/// A student's number.
pub type Student = u32;
/// A course's number.
pub type Course = u32;

/// Who studies what.
#[derive(Clone, Debug, Default, PartialEq, Crdt)]
pub struct School {
    students: GrowOnlySet<Student>,
    courses: RemoveWinsSet<Course>,
    enrolled: GrowOnlySet<(Student, Course)>,
}

/// A precondition that does not hold.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Refusal {
    /// The student was never added.
    #[error("there is no student {0}")]
    UnknownStudent(Student),
    /// The course was never added, or was removed.
    #[error("course {0} is not on offer")]
    NotOffered(Course),
    /// Someone is enrolled in the course.
    #[error("course {0} has students")]
    HasStudents(Course),
}

impl School {
    /// Every student.
    pub fn students(&self) -> impl Iterator<Item = Student> {
        self.students.iter().copied()
    }

    /// Whether a course was added and never removed.
    pub fn is_offered(&self, course: Course) -> bool {
        self.courses.contains(&course)
    }

    /// Every student with each course that they are in.
    pub fn enrolments(&self) -> impl Iterator<Item = (Student, Course)> {
        self.enrolled.iter().copied()
    }

    fn check_offered(&self, course: Course) -> Result<(), Refusal> {
        if self.is_offered(course) { Ok(()) } else { Err(Refusal::NotOffered(course)) }
    }
}

impl SchoolEdit<'_> {
    /// Admits a student.
    pub fn add_student(&mut self, student: Student) {
        self.students().insert(student);
    }

    /// Offers a course, unless it was ever removed.
    pub fn add_course(&mut self, course: Course) {
        self.courses().insert(course);
    }

    /// Puts a student in a course. It needs the course's token `joining`.
    pub fn enroll(&mut self, student: Student, course: Course) -> Result<(), Refusal> {
        if !self.students.contains(&student) {
            return Err(Refusal::UnknownStudent(student));
        }
        self.check_offered(course)?;
        self.enrolled().insert((student, course));
        Ok(())
    }

    /// Withdraws an empty course for good. It needs the course's token `closing`.
    pub fn remove_course(&mut self, course: Course) -> Result<(), Refusal> {
        self.check_offered(course)?;
        if self.enrolments().any(|(_, taken)| taken == course) {
            return Err(Refusal::HasStudents(course));
        }
        self.courses().remove(course);
        Ok(())
    }
}
