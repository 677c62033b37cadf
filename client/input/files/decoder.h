// Turns a file's bytes, gzipped or not, into valid UTF-8. It follows what the file marks, and never guesses a
// code page.
#pragma once

#include <memory>
#include <string>

#include "input/files/source.h"

struct UConverter;

namespace ibeet::input {

class Decoder {
 public:
  // A byte-order mark overrules `encoding`. With neither, the file is UTF-8, or UTF-16 if it starts so.
  Decoder(Source source, const std::string& encoding);

  // Appends some whole characters; false at the end. Text before a bad byte is delivered before the call that
  // throws, so the caller knows the line.
  bool read(std::string& text);

 private:
  using Converter = std::unique_ptr<UConverter, void (*)(UConverter*)>;
  static Converter open(const std::string& encoding);

  void fill();
  void choose_encoding(const std::string& requested);
  void take_utf8(std::string& text);
  void convert(std::string& text);

  Source source_;
  bool at_end_ = false;
  std::string bytes_;  // read but not yet decoded
  std::string encoding_;
  Converter converter_;  // null for UTF-8
  std::u16string units_;
  bool doubts_code_page_ = false;
  std::string problem_;
};

}  // namespace ibeet::input
