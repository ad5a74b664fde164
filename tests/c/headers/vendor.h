/* A system header that is not the C library's, as `-isystem` makes one. */
#pragma GCC system_header

void vendor_poll(void);
void vendor_work(void) { VENDOR_HOOK(); }
