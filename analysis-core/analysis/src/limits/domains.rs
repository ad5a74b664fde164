limits! {
    Domains {}
}
