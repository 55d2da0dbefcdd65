"""The plugins that ship with dithercodec. They use only its public interface, as anybody else's would."""
