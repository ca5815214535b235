"""What a study is, for the SDK and the server alike. It imports nothing else of mao's."""
