//! What every reader's fuzz target demands of it.

use histcheck::format::{Builtin, NilRead, Reader, Sources};
use histcheck::internal::{AnyBuiltin, NativeWriter, Visitor};
use histcheck::spec::HistoryOf;

/// Reads `input` under each option. Nothing may panic, and what is read must survive conversion.
pub fn exercise(reader: Reader, input: &[u8]) {
    let lenient = reader.clone().allow_truncated(true).nil_read(NilRead::Any);
    for reader in [reader.clone(), reader.independent(true), lenient] {
        match reader.read(input).and_then(|recording| recording.decode(Convert)) {
            Ok(native) => {
                let again = Reader::new().read(&native[..]).and_then(|read| read.decode(Convert));
                assert_eq!(again.expect("converted text is read back"), native);
            }
            Err(error) => assert!(!error.to_string().contains('\x1b'), "a raw escape is printed"),
        }
    }
}

struct Convert;

impl Visitor for Convert {
    type Output = Vec<u8>;

    fn visit<S: Builtin>(self, spec: S, history: HistoryOf<S>, sources: Sources) -> Vec<u8> {
        let mut native = Vec::new();
        let writer = NativeWriter { origins: None, sources: Some(&sources) };
        writer.write(&spec, &history, &mut native).expect("memory takes every write");
        native
    }
}
