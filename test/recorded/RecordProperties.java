import java.io.StringReader;
import java.util.*;

/** Writes java.jsonl: generated texts, and what java.util.Properties reads from each. */
public class RecordProperties {
  static final String[] PIECES = {
    "\nm.k", "\nm.k", "\r\n m.k", "\rm.k", "a", "b", " ", " ", "\t", "\f", "=", "=", ":", "#", "!",
    "\\", "\\", "\\\\", "\\\n", "\\\r\n  ", "\n", "n", "t", "\\u00e9", "\u65e5", "\"", ".", "\\u12"
  };

  public static void main(String[] args) throws Exception {
    Random random = new Random(1);
    for (int i = 0; i < 600; i++) {
      StringBuilder text = new StringBuilder("m.k");
      for (int n = random.nextInt(16); n >= 0; n--) text.append(PIECES[random.nextInt(PIECES.length)]);
      System.out.println("[" + quoted(text.toString()) + "," + entriesOf(text.toString()) + "]");
    }
  }

  static String entriesOf(String text) throws Exception {
    Properties properties = new Properties();
    try {
      properties.load(new StringReader(text));
    } catch (IllegalArgumentException refused) {
      return "null";
    }
    StringJoiner entries = new StringJoiner(",", "{", "}");
    for (String key : new TreeSet<>(properties.stringPropertyNames())) {
      entries.add(quoted(key) + ":" + quoted(properties.getProperty(key)));
    }
    return entries.toString();
  }

  static String quoted(String text) {
    StringBuilder json = new StringBuilder("\"");
    for (char c : text.toCharArray()) {
      boolean isPlain = c >= ' ' && c <= '~' && c != '"' && c != '\\';
      json.append(isPlain ? String.valueOf(c) : String.format("\\u%04x", (int) c));
    }
    return json.append('"').toString();
  }
}
