// The key=value words of the command line. A misspelt one is refused, since it would
// otherwise pass for a reading that changes nothing.

static int words_read;

static void refuse(const char *what, const char *why) {
  fprintf(stderr, "%s: %s\n", what, why);
  exit(2);
}

static const char *given(const char *key) {
  size_t length = strlen(key);
  for (int i = 5; i < argc_; i++)
    if (!strncmp(argv_[i], key, length) && argv_[i][length] == '=') {
      words_read++;
      return argv_[i] + length + 1;
    }
  return NULL;
}

static double number(const char *key, double otherwise) {
  const char *value = given(key);
  return value ? atof(value) : otherwise;
}

// The place of the key's value among the levels, which spaces separate. The first is the default.
static int choice(const char *key, const char *levels) {
  const char *value = given(key);
  if (!value) return 0;
  for (int place = 0; *levels; place++) {
    size_t length = strcspn(levels, " ");
    if (length == strlen(value) && !strncmp(levels, value, length)) return place;
    levels += length + (levels[length] == ' ');
  }
  refuse(key, "no such level");
  return 0;
}

static void refuse_other_keys(void) {
  if (words_read != argc_ - 5) refuse(argv_[1], "a key is unknown or repeated");
}
