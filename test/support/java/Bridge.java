import java.io.BufferedInputStream;
import java.io.BufferedOutputStream;
import java.io.DataInputStream;
import java.io.DataOutputStream;
import java.io.FileDescriptor;
import java.io.FileOutputStream;
import java.io.IOException;
import java.lang.reflect.Field;
import java.lang.reflect.InvocationTargetException;
import java.math.BigInteger;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;

/**
 * Serves reflective calls to ../jdk.ts, over standard input and output, until its input ends.
 *
 * <p>A request is one array: the operation's name, then its operands. A reply is two: whether it
 * succeeded with the result or the exception, and the byte arrays of the request as they are now.
 * ../jdk-wire.ts has the other half of the encoding.
 */
public final class Bridge {
  private final DataInputStream in = new DataInputStream(new BufferedInputStream(System.in));
  private final DataOutputStream out =
      new DataOutputStream(new BufferedOutputStream(new FileOutputStream(FileDescriptor.out)));
  private final List<Object> handles = new ArrayList<>();
  private final List<byte[]> arrays = new ArrayList<>();

  public static void main(String[] args) throws IOException {
    System.setOut(System.err);
    new Bridge().serve();
  }

  private void serve() throws IOException {
    for (int tag = in.read(); tag != -1; tag = in.read()) {
      arrays.clear();
      Object[] request = (Object[]) read(tag);
      Object[] before = arrays.stream().map(byte[]::clone).toArray();
      write(answer(request));
      Object[] changed = new Object[before.length];
      Arrays.setAll(
          changed, i -> Arrays.equals((byte[]) before[i], arrays.get(i)) ? null : arrays.get(i));
      write(changed);
      out.flush();
    }
  }

  private static Object[] answer(Object[] request) {
    try {
      return new Object[] {"returned", perform(request)};
    } catch (InvocationTargetException wrapper) {
      Throwable thrown = wrapper.getCause();
      return new Object[] {"threw", thrown.getClass().getSimpleName(), thrown.getMessage()};
    } catch (ReflectiveOperationException | RuntimeException misuse) {
      return new Object[] {"misused", misuse.toString()};
    }
  }

  private static Object perform(Object[] request) throws ReflectiveOperationException {
    Object target = request[1];
    switch ((String) request[0]) {
      case "find":
        return find((Object[]) target);
      case "static":
        return staticMember((Class<?>) target, (String) request[2]);
      case "methods":
        return Overloads.methodNames(target);
      case "new":
        return Overloads.construct((Class<?>) target, (Object[]) request[2]);
      case "call":
        return Overloads.call(target, (String) request[2], (Object[]) request[3]);
      case "instanceof":
        return ((Class<?>) target).isInstance(request[2]);
      case "null":
        return new Overloads.TypedNull((Class<?>) target);
      default:
        throw new NoSuchMethodException("The bridge has no operation " + request[0]);
    }
  }

  /** The first of these classes that exists, or null. */
  private static Class<?> find(Object[] names) {
    for (Object name : names) {
      try {
        return Class.forName((String) name);
      } catch (ClassNotFoundException absent) {
        continue;
      }
    }
    return null;
  }

  /** A constant or a nested class, as an array of one; or an empty array. */
  private static Object[] staticMember(Class<?> type, String name) throws IllegalAccessException {
    for (Field field : type.getFields()) {
      if (field.getName().equals(name)) return new Object[] {field.get(null)};
    }
    return Arrays.stream(type.getClasses()).filter(c -> c.getSimpleName().equals(name)).toArray();
  }

  private Object read(int tag) throws IOException {
    switch (tag) {
      case 'N':
        return null;
      case 'Z':
        return in.readInt() != 0;
      case 'I':
        return in.readInt();
      case 'G':
        return new BigInteger(readText());
      case 'S':
        return readText();
      case 'B':
        arrays.add(in.readNBytes(in.readInt()));
        return arrays.get(arrays.size() - 1);
      case 'R':
        return arrays.get(in.readInt());
      case 'O':
        return handles.get(in.readInt());
      case 'A':
        Object[] items = new Object[in.readInt()];
        for (int i = 0; i < items.length; i++) items[i] = read(in.read());
        return items;
      default:
        throw new IOException("Unknown tag " + tag);
    }
  }

  private String readText() throws IOException {
    char[] text = new char[in.readInt()];
    for (int i = 0; i < text.length; i++) text[i] = in.readChar();
    return new String(text);
  }

  private void write(Object value) throws IOException {
    if (value == null) {
      out.write('N');
    } else if (value instanceof Boolean flag) {
      writeHead('Z', flag ? 1 : 0);
    } else if (value instanceof Integer || value instanceof Short || value instanceof Byte) {
      writeHead('I', ((Number) value).intValue());
    } else if (value instanceof Long || value instanceof BigInteger) {
      writeText('G', value.toString());
    } else if (value instanceof String text) {
      writeText('S', text);
    } else if (value instanceof char[] text) {
      writeText('S', new String(text));
    } else if (value instanceof byte[] bytes) {
      writeHead('B', bytes.length);
      out.write(bytes);
    } else if (value instanceof Object[] items) {
      writeHead('A', items.length);
      for (Object item : items) write(item);
    } else {
      handles.add(value);
      writeHead(value instanceof Class ? 'C' : 'O', handles.size() - 1);
      writeText('S', (value instanceof Class<?> type ? type : value.getClass()).getName());
    }
  }

  private void writeHead(char tag, int number) throws IOException {
    out.write(tag);
    out.writeInt(number);
  }

  private void writeText(char tag, String text) throws IOException {
    writeHead(tag, text.length());
    out.writeChars(text);
  }
}
