limits! {
    Prove {}
}
