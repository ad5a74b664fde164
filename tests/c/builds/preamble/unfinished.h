static const int table[] = {
