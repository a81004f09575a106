//! The methods that every request or row has, written once.

/// Declares a row of a result: a struct with private fields, and a getter for each.
///
/// A getter copies its field, or with `=> &T` lends it.
macro_rules! row {
    (
        $(#[$doc:meta])*
        $name:ident { $($(#[$field_doc:meta])* $field:ident: $stored:ty $(=> $lent:ty)?,)* }
    ) => {
        $(#[$doc])*
        #[derive(Clone, Debug, PartialEq, Eq)]
        pub struct $name {
            $($field: $stored,)*
        }

        impl $name {
            $(row!(@getter $(#[$field_doc])* $field: $stored $(=> $lent)?);)*
        }
    };
    (@getter $(#[$doc:meta])* $field:ident: $stored:ty) => {
        $(#[$doc])*
        pub fn $field(&self) -> $stored {
            self.$field
        }
    };
    (@getter $(#[$doc:meta])* $field:ident: $stored:ty => $lent:ty) => {
        $(#[$doc])*
        pub fn $field(&self) -> $lent {
            &self.$field
        }
    };
}

/// The method `control`, for a request with a field of that name.
macro_rules! control_method {
    () => {
        /// Lets another thread follow or stop the job.
        pub fn control(mut self, control: &$crate::Control) -> Self {
            self.control = control.clone();
            self
        }
    };
}

/// The methods `control`, `run` and `stream`, for a request whose method `job` gives such rows.
macro_rules! run_methods {
    ($row:ty) => {
        control_method!();

        /// Runs the job, and returns all its rows with its warnings.
        pub fn run(&self) -> $crate::Result<$crate::Results<$row>> {
            self.job().run()
        }

        /// Runs the job, and gives `take` each row in order, so that memory does not grow with
        /// history. An error from `take` ends the job.
        pub fn stream<E: From<$crate::Error>>(
            &self,
            take: impl FnMut($row) -> std::result::Result<(), E>,
        ) -> std::result::Result<$crate::Outcome, E> {
            self.job().stream(take)
        }
    };
}

/// The methods `from` and `to`, for a request with a field `query`.
macro_rules! date_methods {
    () => {
        /// Leaves out the dates before this one.
        pub fn from(mut self, first: $crate::Date) -> Self {
            self.query.from = Some(first);
            self
        }

        /// Leaves out the dates after this one.
        pub fn to(mut self, last: $crate::Date) -> Self {
            self.query.to = Some(last);
            self
        }
    };
}

/// The methods `from`, `to` and `symbol`, for a request with a field `query`.
macro_rules! filter_methods {
    () => {
        date_methods!();

        /// Keeps only this symbol, and any other for which this is called.
        pub fn symbol(mut self, symbol: impl Into<String>) -> Self {
            self.query.symbols.insert(symbol.into());
            self
        }
    };
}
