limits! {
    Under {}
}
