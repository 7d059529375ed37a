fn main() {
    panic!("it is no `#[test]`, and must not be run");
}
